"""One auction in whole numbers: volumes count steps, and prices count cents."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from markets.clearing.rules.fields import NO_TEXT, Fields, shown, written
from portal.rules.refusals import Refusal, gettext_noop, refuse_any

DIRECTIONS = ("up", "down")
CENT = Fraction(1, 100)
# Far above any real auction, and low enough for a solver's floating point to tell one step and one cent apart.
MAX_HOURS = 25
MAX_ZONES = 1_000
MAX_STEPS = 10**7
MAX_CENTS = 10**11
MAX_GROUP_HOURS = 10**6

REPEATED = gettext_noop("%(place)s: %(value)s is repeated")
TWO_ROWS = gettext_noop("%(place)s: repeats hour %(hour)s of %(subject)s, which an earlier row gives")
NO_STEP = gettext_noop("%(place)s: must be above 0")
TOO_MANY_ZONES = gettext_noop("%(place)s: there may be at most %(limit)s zones")
SAME_ZONE = gettext_noop("%(place)s: a border joins two different zones, not %(zone)s with itself")
BAD_MINIMUM = gettext_noop("%(place)s: %(value)s must be from the step %(step)s to the bid's mw, %(mw)s")
BLOCK_OUTSIDE = gettext_noop("%(place)s: the block runs past the last hour, %(hour)s")
BLOCK_IN_CURVE = gettext_noop("%(place)s: a block cannot be in a curve")
BLOCK_IN_GROUP = gettext_noop("%(place)s: a block cannot be in a limit group")
WIDE_CURVE = gettext_noop("%(place)s: the curve %(curve)s spans more than one zone or direction")


class Node(NamedTuple):
    """What has one demand and one price."""

    zone: str
    direction: str
    hour: int


class Way(NamedTuple):
    """One way of a border in one hour."""

    source: str
    target: str
    hour: int


class Flow(NamedTuple):
    """Capacity held in `source` for the demand of `target`."""

    source: str
    target: str
    direction: str
    hour: int

    @property
    def way(self) -> Way:
        """Downward capacity travels against the flow, as its energy would."""
        if self.direction == "up":
            return Way(self.source, self.target, self.hour)
        return Way(self.target, self.source, self.hour)

    @property
    def exporter(self) -> Node:
        return Node(self.source, self.direction, self.hour)

    @property
    def importer(self) -> Node:
        return Node(self.target, self.direction, self.hour)


def flows_on(way: Way) -> tuple[Flow, Flow]:
    return Flow(way.source, way.target, "up", way.hour), Flow(way.target, way.source, "down", way.hour)


class Border(NamedTuple):
    normal: int
    raised: int
    cost: int


CLOSED = Border(0, 0, 0)


class LimitGroup(NamedTuple):
    max_duration: int
    rest: int


@dataclass(frozen=True, slots=True)
class Bid:
    id: str
    nodes: tuple[Node, ...]  # one per hour
    mw: int
    min_mw: int
    price: int
    curve: str
    limit_group: str

    @property
    def is_block(self) -> bool:
        return len(self.nodes) > 1

    @property
    def hour(self) -> int:
        return self.nodes[0].hour


@dataclass(frozen=True)
class Case:
    product: str
    hours: int
    step: Fraction
    pay_as_bid: bool
    zones: tuple[str, ...]
    demand: dict[Node, int]
    borders: dict[Way, Border]
    limit_groups: dict[str, LimitGroup]
    bids: tuple[Bid, ...]  # in order of receipt

    def nodes(self) -> Iterator[Node]:
        return (Node(z, d, hour) for hour in range(self.hours) for d in DIRECTIONS for z in self.zones)

    def mw(self, steps: int) -> str:
        return written(steps * self.step)

    def article(self, subject: str) -> str:
        return ARTICLES[subject][self.product != "aFRR"]


# For aFRR, and for mFRR
ARTICLES = {
    "volume": ("19(3)", "34(3)"),
    "block": ("19(5)", "34(5)"),
    "curve": ("19(6)", "34(6)"),
    "limit group": ("35(2)", "35(2)"),
    "exchange": ("14(1)", "14(1)"),
    "border": ("14(3)", "14(3)"),
    "price": ("20(2)", "36(2)"),
    "merit order": ("20(3)", "36(3)"),
    "block price": ("20(5)", "36(4)"),
    "below price": ("20(6)", "36(5)"),
}


def read_case(data: Any) -> Case:
    """Raises `Refused` with every fault."""
    faults: list[Refusal] = []
    top = Fields(data, "case", faults)
    top.choice("market", ["capacity"], "capacity")
    hours = top.integer("hours", 1, MAX_HOURS)
    if hours != top.data.get("hours"):
        hours = MAX_HOURS  # so that one fault does not put every row at fault
    step = top.decimal("step", "1", MAX_STEPS)
    if step == 0:
        top.fault("step", NO_STEP)
    if not step:
        refuse_any(faults)  # no volume can be judged
        raise AssertionError("a missing step is a fault")
    pricing = top.choice("pricing", ["marginal", "pay-as-bid"], "marginal")
    zones = _zones(top)
    demand = _demand(top, zones, hours, step)
    borders = _borders(top, zones, hours, step)
    groups = _limit_groups(top)
    bids = _bids(top, zones, hours, step, groups)
    refuse_any(faults)
    product = top.data.get("product")
    product = product if isinstance(product, str) else ""
    return Case(product, hours, step, pricing == "pay-as-bid", tuple(zones), demand, borders, groups, bids)


def _zones(top: Fields) -> dict[str, None]:
    zones: dict[str, None] = {}
    for n, zone in enumerate(top.items("zones")):
        if not isinstance(zone, str) or not zone:
            top.fault(f"zones[{n}]", NO_TEXT, value=shown(zone))
        elif zone in zones:
            top.fault(f"zones[{n}]", REPEATED, value=shown(zone))
        else:
            zones[zone] = None
    if len(zones) > MAX_ZONES:
        top.fault("zones", TOO_MANY_ZONES, limit=MAX_ZONES)
    return zones


def _span(row: Fields, hours: int) -> range:
    start = row.integer("start", 0, hours - 1)
    return range(start, row.integer("end", start + 1, hours))


def _demand(top: Fields, zones: dict[str, None], hours: int, step: Fraction) -> dict[Node, int]:
    demand: dict[Node, int] = {}
    for row in top.rows("demand"):
        zone, direction = row.choice("zone", zones), row.choice("direction", DIRECTIONS)
        span = _span(row, hours)
        nodes = [Node(zone, direction, hour) for hour in span] if row.sound else []
        if again := [node.hour for node in nodes if node in demand]:
            row.fault("", TWO_ROWS, hour=again[0], subject=f"{zone} {direction}")
        demand |= dict.fromkeys(nodes, row.multiple("mw", step, most=MAX_STEPS) or 0)
    return demand


def _borders(top: Fields, zones: dict[str, None], hours: int, step: Fraction) -> dict[Way, Border]:
    shares = top.decimal("share", "0.1") or 0, top.decimal("raised_share", "0.2") or 0
    borders: dict[Way, Border] = {}
    for row in top.rows("borders", optional=True):
        source, target, span = row.choice("from", zones), row.choice("to", zones), _span(row, hours)
        if source and source == target:
            row.fault("", SAME_ZONE, zone=source)
        ways = [Way(source, target, hour) for hour in span] if row.sound else []
        if again := [way.hour for way in ways if way in borders]:
            row.fault("", TWO_ROWS, hour=again[0], subject=f"{source}–{target}")
        ntc, taken = row.decimal("ntc", limit=MAX_CENTS) or 0, row.multiple("taken", step, "0") or 0
        normal, raised = (max(0, share * ntc // step - taken) for share in shares)
        borders |= dict.fromkeys(ways, Border(normal, raised, row.multiple("cost", CENT, "0", MAX_CENTS) or 0))
    return borders


def _limit_groups(top: Fields) -> dict[str, LimitGroup]:
    groups: dict[str, LimitGroup] = {}
    for row in top.rows("limit_groups", optional=True):
        name = row.text("id")
        if name in groups:
            row.fault("id", REPEATED, value=shown(name))
        group = LimitGroup(row.integer("max_duration", 1, MAX_GROUP_HOURS), row.integer("rest", 1, MAX_GROUP_HOURS))
        if name:
            groups[name] = group
    return groups


def _bids(
    top: Fields, zones: dict[str, None], hours: int, step: Fraction, groups: dict[str, LimitGroup]
) -> tuple[Bid, ...]:
    bids: dict[str, Bid] = {}
    curves: dict[str, tuple[str, str]] = {}
    for row in top.rows("bids"):
        name, zone, direction = row.text("id"), row.choice("zone", zones), row.choice("direction", DIRECTIONS)
        if name and name in bids:
            row.fault("id", REPEATED, value=shown(name))
        hour, length = row.integer("hour", 0, hours - 1), row.integer("block_hours", 1, MAX_HOURS, 1)
        if hour + length > hours:
            row.fault("block_hours", BLOCK_OUTSIDE, hour=hours - 1)
        mw = row.multiple("mw", step, most=MAX_STEPS)
        least = row.multiple("min_mw", step) if row.has("min_mw") else 1
        if mw == 0:
            row.fault("mw", NO_STEP)
        elif mw is not None and least is not None and not 1 <= least <= mw:
            row.fault("min_mw", BAD_MINIMUM, value=written(least * step), step=written(step), mw=written(mw * step))
        price = row.multiple("price", CENT, most=MAX_CENTS)
        curve = row.text("curve") if row.has("curve") else ""
        group = row.choice("limit_group", groups) if row.has("limit_group") else ""
        if length > 1 and curve:
            row.fault("curve", BLOCK_IN_CURVE)
        if length > 1 and group:
            row.fault("limit_group", BLOCK_IN_GROUP)
        if curve and zone and direction and curves.setdefault(curve, (zone, direction)) != (zone, direction):
            row.fault("curve", WIDE_CURVE, curve=shown(curve))
        nodes = tuple(Node(zone, direction, h) for h in range(hour, hour + length))
        bids[name] = Bid(name, nodes, mw or 0, least or 0, price or 0, curve, group)
    return tuple(bids.values())
