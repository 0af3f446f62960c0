"""The national merit order of Art. 70(1)-(2), which needs no solver."""

from collections import defaultdict

from portal.rules.zones import country

from .case import Bid, Case, merit, share
from .result import Selection


class _Grid:
    """The needs that are left, and the flows so far on the borders inside each country."""

    def __init__(self, case: Case) -> None:
        self.atc = case.atc
        self.unmet = {name: zone.need for name, zone in case.zones.items()}
        self.flows: dict[tuple[str, str], int] = defaultdict(int)  # negative against the stream
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for a, b in sorted({*case.atc, *((b, a) for a, b in case.atc)}):
            if country(a) == country(b):
                self.neighbours[a].append(b)

    def _room(self, border: tuple[str, str]) -> int:
        return self.atc.get(border, 0) - self.flows[border]

    def _route(self, zone: str, sign: int) -> tuple[str, list[tuple[str, str]]] | None:
        """The nearest zone with a need of this sign, and the borders that the power would cross."""
        routes: dict[str, list[tuple[str, str]]] = {zone: []}
        queue = [zone]
        for here in queue:
            if sign * self.unmet[here] > 0:
                return here, routes[here]
            for there in self.neighbours[here]:
                border = (here, there) if sign > 0 else (there, here)
                if there not in routes and self._room(border) > 0:
                    routes[there] = [*routes[here], border]
                    queue.append(there)
        return None

    def deliver(self, zone: str, sign: int, least: int, most: int) -> int:
        """Meets as much need as it can from the zone, or none if that is below `least`."""
        if not self._route(zone, sign):
            return 0
        before, left = (self.unmet.copy(), self.flows.copy()), most
        while left and (route := self._route(zone, sign)):
            end, borders = route
            mw = min(left, sign * self.unmet[end], *map(self._room, borders))
            left -= mw
            self.unmet[end] -= sign * mw
            for a, b in borders:
                self.flows[a, b] += mw
                self.flows[b, a] -= mw
        if most - left < least:
            self.unmet, self.flows = before
            return 0
        return most - left


def _may_follow(bid: Bid, members: tuple[Bid, ...], accepted: dict[str, int]) -> bool:
    if bid.group and bid.group[0] == "multipart":
        return all(accepted.get(part.id) == part.mw for part in members[: members.index(bid)])
    return not any(member.id in accepted for member in members)


def national_selection(case: Case, unavailable: dict[str, str]) -> Selection:
    grid = _Grid(case)
    for zone in case.zones:  # opposite needs cancel first
        if (need := grid.unmet[zone]) < 0:
            netted = grid.deliver(zone, 1, 0, -need)
            grid.unmet[zone] += netted
    accepted: dict[str, int] = {}
    for bid in sorted(case.bids.values(), key=merit):
        members = case.groups[bid.group] if bid.group else ()
        if bid.id in unavailable or not _may_follow(bid, members, accepted):
            continue
        together = members if bid.group and bid.group[0] == "inclusive" else (bid,)
        least = sum(member.least for member in together)
        if mw := grid.deliver(bid.zone, bid.sign, least, sum(member.mw for member in together)):
            accepted |= share(together, mw)
    flows = {border: mw for border, mw in grid.flows.items() if mw > 0}
    return Selection(accepted, flows, {zone: mw for zone, mw in grid.unmet.items() if mw})


def plain_bound(case: Case, unavailable: dict[str, str]) -> tuple[int, int]:
    """Limits on unmet need and cost that hold for every selection, across countries too."""
    bids = [bid for bid in case.bids.values() if bid.id not in unavailable]
    need = sum(zone.need for zone in case.zones.values())
    unmet = abs(need) - sum(bid.mw for bid in bids if bid.sign * need > 0)
    return max(unmet, 0), sum(min(bid.sign * bid.price, 0) * bid.mw for bid in bids)
