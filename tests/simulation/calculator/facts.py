"""What happened, as the calculator is told it."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from tests.simulation.cast import GROUPS, PLANT, QUARTER, day_of, steps

SIGN = {"up": 1, "down": -1}
QUARTER_H = Fraction(1, 4)


def hours(length):
    return Fraction(length // timedelta(microseconds=1), 3_600_000_000)


def hour_of(instant):
    return instant.replace(minute=0, second=0)


class Line(NamedTuple):
    party: str
    kind: str
    product: str
    zone: str
    direction: str
    start: datetime
    amount: Fraction

    @property
    def day(self):
        return day_of(self.start)

    @property
    def key(self):
        return self[:-1]


@dataclass(frozen=True)
class Award:
    """One hour of capacity."""

    winner: str
    group: str
    product: str
    direction: str
    start: datetime
    mw: Fraction
    asked: Fraction  # the bid's price
    as_bid: bool  # a special or an extra purchase
    won_in: str  # the group's zone at the time
    held: dict  # MW by the station group that must deliver
    ended: bool = False


@dataclass(frozen=True)
class Bid:
    """One quarter of an energy bid."""

    id: int
    party: str
    ref: str
    product: str
    group: str
    direction: str
    start: datetime
    mw: Fraction
    price: Fraction | None
    min_mw: Fraction = Fraction(0)
    direct: bool = True
    shift_only: bool = False
    exclusive: str = ""
    multipart: str = ""
    inclusive: str = ""
    link: str = ""
    conditions: tuple = ()  # of (the other bid's ref, code)
    max_quarters: int | None = None
    rest_quarters: int | None = None


@dataclass(frozen=True)
class Order:
    id: int
    bid: Bid
    mw: Fraction
    process: str  # scheduled, direct, faster, period-shift or mFRR-D
    ordered_at: datetime
    state: str  # open, confirmed, refused or unanswered
    balancing: bool = True
    run: int | None = None
    in_merit_order: bool = True
    stopped_at: datetime | None = None
    # The start, end and two ramp lengths that it named. They are read only where the terms fix no profile.
    named: tuple = ()

    @property
    def confirmed(self):
        return self.state == "confirmed"

    @property
    def failed(self):
        return self.state in ("refused", "unanswered")


@dataclass(frozen=True)
class Run:
    """One selection."""

    id: int
    start: datetime
    direct: bool
    zones: tuple
    flows: dict  # MW by (from, to)


@dataclass
class Facts:
    log: list = field(default_factory=list)  # the acts that count, oldest first
    days: set = field(default_factory=set)  # those that have been settled
    auctions: list = field(default_factory=list)  # of (product, the day's first instant, case, accepted, flows)
    awards: list = field(default_factory=list)
    ended: list = field(default_factory=list)  # mFRR-D awards that staff ended. They have still set the price
    bids: list = field(default_factory=list)  # those standing
    orders: list = field(default_factory=list)
    runs: list = field(default_factory=list)
    silent: set = field(default_factory=set)  # (party, quarter) of each missed heartbeat

    def __post_init__(self):
        self._acts = defaultdict(list)
        for act in self.log:
            self._acts[act.verb].append(act)

    def did(self, verb, during=None, **having):
        """The acts of one kind that cover an instant and have these values."""
        return [
            act
            for act in self._acts[verb]
            if (during is None or act.start <= during < act.end)
            and all(getattr(act, name) == value for name, value in having.items())
        ]

    def latest(self, verb, column, during, **having):
        """A later table replaces an earlier. None if none came."""
        acts = self.did(verb, during, **having)
        return Fraction(str(getattr(acts[-1], column))) if acts else None

    def is_held(self, price, zone, instant, **way):
        """What rests on a price that staff hold waits for its release."""
        held, released = (
            self.did(verb, instant, price=price, zone=zone, **way) for verb in ("hold-price", "release-price")
        )
        return len(held) > len(released)

    def quarters(self, verb):
        return sorted({quarter for act in self.did(verb) for quarter in steps(act.start, act.end, QUARTER)})

    def day_ahead(self, zone, quarter):
        return self.latest("day-ahead", "price", quarter, zone=zone)

    def zone(self, group, instant):
        changes = [act for act in self.did("change-zone", group=group) if act.day <= day_of(instant)]
        return max(reversed(changes), key=lambda act: act.day).zone if changes else GROUPS[group][1]

    def brp(self, group, instant):
        changes = [act for act in self.did("change-brp") if group == PLANT and act.day <= day_of(instant)]
        return max(reversed(changes), key=lambda act: act.day).brp if changes else GROUPS[group][2]
