"""A result as JSON, written and read."""

from dataclasses import dataclass
from decimal import ROUND_UP, Decimal
from fractions import Fraction
from typing import Any

from markets.clearing.rules.case import DIRECTIONS, REPEATED, Case, Flow, Node
from markets.clearing.rules.fields import Fields, euros, shown
from markets.clearing.rules.prices import prices
from markets.clearing.rules.selection import Selection, Totals, balances, totals
from portal.rules.refusals import Refusal, gettext_noop, refuse_any

UNKNOWN = gettext_noop("%(place)s: the case has no %(value)s")
NOT_POSITIVE = gettext_noop("%(place)s: only values above 0 are listed")
WRONG_LENGTH = gettext_noop("%(place)s: must have one price for each of the %(hours)s hours")


@dataclass(frozen=True)
class Result:
    """What a result claims. Totals are in MW and euros, and prices in cents."""

    optimal: bool
    selection: Selection
    shortages: dict[Node, int]
    prices: dict[Node, Fraction]
    totals: dict[str, Fraction]
    bound: Fraction | None


def gap_percent(cost: Decimal, bound: Decimal) -> Decimal:
    """How far above the least possible cost a result may be, rounded up."""
    return (100 * (cost - bound) / (cost or 1)).quantize(Decimal("0.001"), ROUND_UP)


@dataclass(frozen=True)
class Progress:
    """The totals of the best selection so far, in MW and euros. `bound` is that of a result."""

    shortage: Decimal
    raised: Decimal
    cost: Decimal
    bound: Decimal

    @classmethod
    def of(cls, case: Case, best: Totals, bound: int) -> "Progress":
        money = (euros(cents * case.step) for cents in (best.cost, max(0, min(bound, best.cost))))
        return cls(*map(Decimal, (case.mw(best.shortage), case.mw(best.raised), *money)))

    @property
    def gap_percent(self) -> Decimal:
        return gap_percent(self.cost, self.bound)


def write_result(case: Case, selection: Selection, bound: int | None) -> dict[str, Any]:
    """Without a bound, the selection is proven best."""
    total, price, balance = totals(case, selection), prices(case, selection), balances(case, selection)
    return {
        "status": "optimal" if bound is None else "feasible",
        "shortage": case.mw(total.shortage),
        "raised": case.mw(total.raised),
        "cost": euros(total.cost * case.step),
        **({} if bound is None else {"bound": euros(max(0, min(bound, total.cost)) * case.step)}),
        "accepted": {bid.id: case.mw(mw) for bid, mw in zip(case.bids, selection.accepted, strict=True) if mw},
        "flows": [
            {"from": flow.source, "to": flow.target, "direction": flow.direction, "hour": flow.hour, "mw": case.mw(mw)}
            for flow, mw in sorted(selection.flows.items(), key=lambda item: (item[0].hour, item[0]))
        ],
        "shortages": [{**node._asdict(), "mw": case.mw(-balance[node])} for node in case.nodes() if balance[node] < 0],
        "prices": {
            zone: {d: [euros(price[Node(zone, d, hour)]) for hour in range(case.hours)] for d in DIRECTIONS}
            for zone in case.zones
        },
    }


def read_result(case: Case, data: Any) -> Result:
    """Raises `Refused` with every fault of form."""
    faults: list[Refusal] = []
    top = Fields(data, "result", faults)
    result = Result(
        optimal=top.choice("status", ["optimal", "feasible"]) == "optimal",
        selection=Selection(_accepted(case, top.child("accepted")), _volumes(case, top, "flows", Flow, "from", "to")),
        shortages=_volumes(case, top, "shortages", Node, "zone"),
        prices=_prices(case, top.child("prices")),
        totals={key: top.decimal(key) or Fraction(0) for key in ("shortage", "raised", "cost")},
        bound=top.decimal("bound") if top.has("bound") else None,
    )
    refuse_any(faults)
    return result


def _only(fields: Fields, known: set[str]) -> None:
    for key in fields.data:
        if key not in known:
            fields.fault("", UNKNOWN, value=shown(key))


def _accepted(case: Case, accepted: Fields) -> list[int]:
    _only(accepted, {bid.id for bid in case.bids})
    return [(accepted.multiple(bid.id, case.step) or 0) if bid.id in accepted.data else 0 for bid in case.bids]


def _volumes(case: Case, top: Fields, key: str, kind: type, *zone_keys: str) -> dict[Any, int]:
    volumes = {}
    for row in top.rows(key):
        zones = [row.choice(zone_key, case.zones) for zone_key in zone_keys]
        place = kind(*zones, row.choice("direction", DIRECTIONS), row.integer("hour", 0, case.hours - 1))
        if row.sound and place in volumes:
            row.fault("", REPEATED, value=" ".join(map(str, place)))
        mw = row.multiple("mw", case.step)
        if mw == 0:
            row.fault("mw", NOT_POSITIVE)
        volumes[place] = mw or 0
    return volumes


def _prices(case: Case, listed: Fields) -> dict[Node, Fraction]:
    _only(listed, set(case.zones))
    price: dict[Node, Fraction] = {}
    for zone in case.zones if listed.readable else ():
        sides = listed.child(zone)
        for direction in DIRECTIONS:
            before = len(listed.faults)
            hourly = {f"hour {hour}": value for hour, value in enumerate(sides.items(direction))}
            if len(hourly) == case.hours:
                row = Fields(hourly, f"{sides.place}, {direction}", listed.faults)
                price |= {
                    Node(zone, direction, h): (row.decimal(key) or Fraction(0)) * 100 for h, key in enumerate(hourly)
                }
            elif sides.readable and len(listed.faults) == before:
                sides.fault(direction, WRONG_LENGTH, hours=case.hours)
    return price
