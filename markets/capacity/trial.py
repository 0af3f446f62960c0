"""A clearing that publishes nothing, to see what another demand or bottleneck would do."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.capacity import auctions, case, room
from markets.clearing import rules as engine
from markets.outages import queries
from markets.outages.models import Bottleneck
from markets.staff import require_operator
from portal.access import Actor
from portal.history import audit
from portal.rules.markettime import day_period, hours
from portal.rules.numbers import ZERO, plain

LONGEST_WAIT_S = 20  # for each of the two clearings
TRIED = audit.Event("exception.trial.run", gettext_noop("Ran a trial clearing of %(product)s for %(day)s"))

Node = tuple[str, str, datetime]  # a zone, a direction and an hour


@dataclass
class Figures:
    price: Decimal = ZERO
    demand: Decimal = ZERO
    procured: Decimal = ZERO
    shortage: Decimal = ZERO


@dataclass
class Cleared:
    proven: bool
    cost: Decimal  # as bid, with the borders
    shortage: Decimal
    payment: Decimal = ZERO  # at the marginal prices
    nodes: dict[Node, Figures] = field(default_factory=lambda: defaultdict(Figures))
    groups: dict[tuple[str, str], Decimal] = field(default_factory=lambda: defaultdict(Decimal))  # MW·h by direction


@dataclass(frozen=True)
class Trial:
    base: Cleared  # from today's inputs, which may differ from those of a published result
    tried: Cleared

    @property
    def changed_nodes(self) -> list[tuple[Node, Figures, Figures]]:
        pairs = ((node, self.base.nodes[node], self.tried.nodes[node]) for node in sorted(self.base.nodes))
        return [(node, before, after) for node, before, after in pairs if before != after]

    @property
    def changed_groups(self) -> list[tuple[tuple[str, str], Decimal, Decimal]]:
        keys = sorted({*self.base.groups, *self.tried.groups})
        pairs = ((key, self.base.groups[key], self.tried.groups[key]) for key in keys)
        return [(key, before, after) for key, before, after in pairs if before != after]


def _demand_of(rows: Sequence[Mapping[str, Any]], starts: Sequence[datetime]) -> dict[Node, Decimal]:
    return {
        (row["zone"], row["direction"], start): Decimal(row["mw"])
        for row in rows
        for start in starts[row["start"] : row["end"]]
    }


def _clear(prepared: case.Prepared) -> Cleared:
    result = engine.clear(prepared.case, time_limit_s=min(settings.AUCTION_TIME_LIMIT_S, LONGEST_WAIT_S))
    found = Cleared(result["status"] == "optimal", Decimal(result["cost"]), Decimal(result["shortage"]))
    starts = hours(prepared.day)
    for zone, directions in result["prices"].items():
        for direction, values in directions.items():
            for start, price in zip(starts, values, strict=True):
                found.nodes[zone, direction, start].price = Decimal(price)
    for node, mw in _demand_of(prepared.case["demand"], starts).items():
        found.nodes[node].demand = mw
    for row in result["shortages"]:
        found.nodes[row["zone"], row["direction"], starts[row["hour"]]].shortage = Decimal(row["mw"])
    for key, accepted in result["accepted"].items():
        entrant, mw = prepared.entrants[key], Decimal(accepted)
        for slot in entrant.slots:
            figures = found.nodes[entrant.zone, entrant.bid.direction, slot.start]
            figures.procured += mw
            found.payment += mw * figures.price
            found.groups[entrant.offer.station_group, entrant.bid.direction] += mw
    return found


@scopes_disabled()  # it takes every bid
def run(
    *,
    product: str,
    day: date,
    demand: dict[Node, Decimal],
    bottlenecks: Sequence[Bottleneck],
    by: Actor,
    at: datetime,
) -> Trial:
    """Each takes the place of what is registered for the same place and hour. The bottlenecks are never saved."""
    require_operator(by)
    starts = hours(day)

    def alter(prepared: case.Prepared) -> None:
        room.behind(prepared, room.registered(prepared) | queries.tightest(bottlenecks, day_period(day)))
        prepared.case["demand"] = case.joined(
            {"zone": zone, "direction": direction, "start": n, "end": n + 1, "mw": plain(mw)}
            for (zone, direction, start), mw in sorted((_demand_of(prepared.case["demand"], starts) | demand).items())
            for n in [starts.index(start)]
            if mw
        )

    steps = [alter if step is room.behind_bottlenecks else step for step in auctions.STEPS]
    base = _clear(case.prepare(product, day, auctions.STEPS))
    tried = _clear(case.prepare(product, day, steps)) if demand or bottlenecks else base
    TRIED.record(by=by, at=at, data={"product": product, "day": day})
    return Trial(base, tried)
