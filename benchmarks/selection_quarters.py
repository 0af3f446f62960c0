"""Made-up scheduled quarters for the Nordic zones. A seed, size and mix always gives the same case."""

import random
from decimal import Decimal
from typing import Any

SIZES = {"sandbox": 0.035, "nordic": 1, "nordic10": 10}
# mix: (least share of indivisible bids, price ticks in cents, factor on the need, factor on the share of groups)
MIXES = {
    "usual": (0, [1, 1, 50, 100], 1, 1),
    "indivisible": (1, [1, 1, 50, 100], 1, 1),
    "mostly-indivisible": (0.85, [1, 1, 50, 100], 1, 1),
    "round-prices": (0.6, [500, 1000], 1, 1),
    "groups": (0, [1, 1, 50, 100], 1, 7),
    "scarce": (0.6, [1, 1, 50, 100], 7, 1),
}
# zone: bids, largest usual need in MW, share of indivisible bids
ZONES = {
    "NO1": (130, 200, 0.25),
    "NO2": (480, 350, 0.2),
    "NO3": (220, 180, 0.2),
    "NO4": (240, 150, 0.2),
    "NO5": (330, 150, 0.2),
    "SE1": (260, 200, 0.35),
    "SE2": (400, 350, 0.35),
    "SE3": (220, 350, 0.5),
    "SE4": (90, 180, 0.55),
    "FI": (330, 300, 0.45),
    "DK1": (190, 280, 0.55),
    "DK2": (110, 140, 0.55),
}
# The real borders, each with a rough transfer capacity in MW. The weak NO4-FI line is left out.
# fmt: off
BORDERS = [
    ("NO1", "NO2", 2800), ("NO1", "NO3", 500), ("NO1", "NO5", 2200), ("NO1", "SE3", 2100), ("NO2", "NO5", 550),
    ("NO2", "DK1", 1600), ("NO3", "NO4", 800), ("NO3", "NO5", 600), ("NO3", "SE2", 800), ("NO4", "SE1", 650),
    ("NO4", "SE2", 280), ("SE1", "SE2", 3300), ("SE1", "FI", 1300), ("SE2", "SE3", 7300), ("SE3", "SE4", 4500),
    ("SE3", "FI", 1200), ("SE3", "DK1", 700), ("SE4", "DK2", 1500), ("DK1", "DK2", 600),
]
# fmt: on
# From cheap to dear. Each area either shares the day-ahead price of the one before it or lies above it.
PRICE_AREAS = [["NO4"], ["SE1", "SE2"], ["NO3"], ["NO5"], ["NO1"], ["FI"], ["SE3"], ["NO2"], ["SE4"], ["DK1", "DK2"]]
CODES = [["A55", "A56", "A57", "A58", "A59", "A60"], ["A67", "A68", "A69", "A70", "A71", "A72"]]


def decimal(value: int, per: int) -> str:
    return f"{Decimal(value) / per:f}"


class Quarter:
    def __init__(self, seed: int, scale: float, mix: str = "usual") -> None:
        self.draw = random.Random(seed).random  # the one method whose sequence Python keeps across versions
        self.scale = scale
        self.whole, self.ticks, self.strain, self.grouping = MIXES[mix]
        self.bids: list[dict] = []
        self.history: list[dict] = []
        self.day_ahead: dict[str, int] = {}
        cents = self.between(500, 4000)
        for area in PRICE_AREAS:
            cents += self.between(100, 2000) if self.chance(0.45) else 0
            self.day_ahead |= dict.fromkeys(area, cents)

    def chance(self, share: float) -> bool:
        return self.draw() < share

    def between(self, low: int, high: int) -> int:
        return low + int(self.draw() * (high - low + 1))

    def pick(self, options: list) -> Any:
        return options[self.between(0, len(options) - 1)]

    def need(self, largest: int, lean: float) -> str:
        share = lean + self.draw() + self.draw() - 1
        return decimal(int(share * largest * self.scale * self.strain * 10), 10)

    def atc(self, source: str, sink: str, capacity: int) -> str:
        """The day-ahead market has mostly filled the direction from cheap to dear."""
        if self.day_ahead[source] < self.day_ahead[sink]:
            share = 0 if self.chance(0.7) else 0.08 * self.draw()
        else:
            share = 0 if self.chance(0.1) else 0.5 * self.draw() * self.draw()
        return str(int(share * capacity * self.scale))

    def price(self, zone: str, direction: str) -> int:
        """Cents: most bids lie near the day-ahead price, a few far out, and many on a round figure."""
        sign = 1 if direction == "up" else -1
        spread = self.between(100, 6000) + int(self.draw() * self.draw() * self.draw() * 20000)
        if self.chance(0.1):
            spread = self.between(10000, 500000 if direction == "up" else 100000)
        cents = self.day_ahead[zone] + sign * spread
        return cents - cents % self.pick(self.ticks)

    def size(self) -> int:
        return self.between(*self.pick([(1, 5), (1, 5), (1, 10), (5, 15), (5, 15), (10, 25), (10, 50)]))

    def bid(self, zone: str, direction: str, cents: int, mw: int, whole: float, **more: object) -> dict:
        bid = {
            "id": f"b{len(self.bids)}",
            "zone": zone,
            "direction": direction,
            "mw": str(mw),
            "price": decimal(cents, 100),
        }
        if self.chance(whole):
            bid["min_mw"] = str(mw)
        elif self.chance(0.4):
            bid["min_mw"] = str(self.between(1, mw))
        self.bids.append(bid | more)
        return self.bids[-1]

    def activated(self, name: str, ago: int, **link: str) -> None:
        process = "direct" if self.chance(0.15) else "scheduled"
        self.history.append({"bid": name, "ago": ago, "process": process} | link)

    def attributes(self, name: str) -> dict:
        """What all bids of one offer share."""
        shared: dict[str, Any] = {"direct": False} if self.chance(0.3) else {}
        if self.chance(0.01):
            shared["blocked"] = True
        if self.chance(0.5):
            shared["link"] = f"link-{name}"
            if self.chance(0.15):
                shared |= {"max_quarters": self.between(1, 4), "rest_quarters": self.between(1, 4)}
            ago = self.between(1, 3) if self.chance(0.15) else 0
            while ago and ago <= 5:
                self.activated(f"{name}-q{ago}", ago, link=shared["link"])
                ago = ago + 1 if self.chance(0.5) else 0
        return shared

    def conditions(self, name: str) -> list[dict]:
        codes, found = CODES[self.chance(0.3)], []
        for ago in range(1, self.between(1, 2) + 1):
            found.append({"bid": f"{name}-c{ago}", "code": self.pick(codes)})
            if self.chance(0.25):
                self.activated(found[-1]["bid"], ago)
        return found

    def offer(self, zone: str, whole: float) -> None:
        """Adds one simple bid or one group. About a quarter of all bids end up in groups."""
        name, direction = f"g{len(self.bids)}", self.pick(["up", "down"])
        sign, cents = 1 if direction == "up" else -1, self.price(zone, direction)
        shared, kind = self.attributes(name), self.draw() / self.grouping
        if kind < 0.04:
            mw = 0
            for _ in range(self.between(2, 4)):
                mw += self.size()
                way = self.pick(["up", "down"]) if self.chance(0.2) else direction
                price = cents + sign * self.between(0, 800) if way == direction else self.price(zone, way)
                self.bid(zone, way, price, mw, 0.8, exclusive=name, **shared)
        elif kind < 0.09:
            for _ in range(self.between(2, 5)):
                self.bid(zone, direction, cents, self.size(), whole, multipart=name, **shared)
                cents += sign * self.between(1, 800)
        elif kind < 0.105:
            for _ in range(self.between(2, 3)):
                self.bid(zone, direction, cents, self.size(), whole, inclusive=name, **shared)
        else:
            if self.chance(0.1):
                shared["conditions"] = self.conditions(name)
            self.bid(zone, direction, cents, self.size(), whole, **shared)

    def case(self) -> dict:
        lean = 0.8 * self.draw() - 0.4
        zones = [
            {"id": zone, "need": self.need(largest, lean), "day_ahead": decimal(self.day_ahead[zone], 100)}
            for zone, (_, largest, _) in ZONES.items()
        ]
        borders = [
            {"from": source, "to": sink, "atc": self.atc(source, sink, capacity)}
            for a, b, capacity in BORDERS
            for source, sink in ((a, b), (b, a))
        ]
        for zone, (count, _, whole) in ZONES.items():
            goal = len(self.bids) + count * self.scale
            while len(self.bids) < goal:
                self.offer(zone, max(whole, self.whole))
        return {
            "market": "activation",
            "start": "2026-11-04T09:00:00Z",
            "process": "scheduled",
            "zones": zones,
            "borders": borders,
            "bids": self.bids,
            "history": self.history,
        }
