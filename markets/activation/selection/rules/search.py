"""Branch and bound over minimum-cost flows. Budgets count solves, not seconds, so a proven result is repeatable."""

from heapq import heappop, heappush
from math import inf
from time import monotonic

from .network import Point, Score


class Search:
    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.best: Point | None = None
        self.solves = 0
        self.gains: dict[tuple[int, int], float] = {}  # what splitting an offer at a volume last added to the bound

    @property
    def seconds_left(self) -> float:
        return self.deadline - monotonic()

    def promising(self, score: Score) -> bool:
        return self.best is None or score < self.best.score

    def consider(self, point: Point | None) -> Point | None:
        """Keeps a valid point if it is the best so far. Returns an invalid one if it could lead to a better."""
        if point is None or not self.promising(point.score):
            return None
        if point.broken:
            return point
        self.best = point
        return None

    def prove(self, root: Point | None, budget: int) -> bool:
        """Whether the root's network was searched to the end."""
        self.gains.clear()
        waiting: list[tuple[Score, int, Point]] = []
        limit = self.solves + budget
        point = self.consider(root)
        while point or (waiting and self.promising(waiting[0][0])):
            if self.solves >= limit or self.seconds_left <= 0:
                return False
            children = self._branch(point or heappop(waiting)[2])
            point = children[0] if children else None
            for other in children[1:]:
                heappush(waiting, (other.score, self.solves, other))
        return True

    def _split(self, point: Point, index: int) -> list[Point | None]:
        self.solves += 2
        halves = point.network.offers[index].split(point.volume(index))
        return [point.network.replace(index, half).solve() for half in halves]

    def _open(self, points: list[Point | None]) -> list[Point]:
        """Those worth searching further, best first."""
        found = [point for point in points if self.consider(point)]
        return sorted((point for point in found if point and self.promising(point.score)), key=lambda p: p.score)

    def _branch(self, point: Point) -> list[Point]:
        """Splits the offer that raises the bound most. Each is tried once, and then judged by that trial."""
        keys = [(index, point.volume(index)) for index in point.broken]
        chosen: list[Point] = []
        most = -inf
        for key in [key for key in keys if key not in self.gains] or [max(keys, key=self.gains.__getitem__)]:
            halves = self._split(point, key[0])
            self.gains[key] = gain = self._rise(point, halves[0]) * self._rise(point, halves[1])
            children = self._open(halves)
            if len(children) < 2:
                return children
            if gain > most:
                most, chosen = gain, children
        return [child for child in chosen if self.promising(child.score)]

    def _rise(self, parent: Point, child: Point | None) -> float:
        score = child.score if child else None
        if self.best and (score is None or self.best.score < score):
            score = self.best.score
        if score is None or score.unmet > parent.score.unmet:
            return 1e18
        return max(score.cost - parent.score.cost, 0) + 1
