"""What everyone may know of an auction: prices, volumes and flows, and never a single bid (Art. 5)."""

from datetime import date, datetime
from typing import Any

from markets.capacity import demand, prices
from portal.rules.markettime import hours
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.rules.zones import ZONES

RESULT_COLUMNS = ("product", "zone", "direction", "start", "price", "demand", "procured", "shortage")
FLOW_COLUMNS = ("product", "from", "to", "direction", "start", "mw")


def results(product: str, day: date, at: datetime) -> list[dict[str, Any]]:
    """A row for every zone, direction and hour. Before the auction only the demand is known."""
    figures = RESULT_COLUMNS[4:]
    if clearing := prices.current(product, day):
        blank: dict[str, Any] = dict.fromkeys(figures, ZERO)
        known: Any = clearing.zones.values("zone", "direction", "start", *figures)
    else:
        blank = dict.fromkeys(figures) | {"demand": ZERO}
        rows = demand.published(product, day, at).values_list("zone", "direction", "start", "mw")
        known = [{"zone": zone, "direction": way, "start": start, "demand": mw} for zone, way, start, mw in rows]
        if not known:
            return []
    found = {(row["zone"], row["direction"], row["start"]): row for row in known}
    return [
        {"product": product, "zone": zone, "direction": str(direction), "start": start}
        | blank
        | found.get((zone, direction, start), {})
        for zone in ZONES
        for direction in Direction
        for start in hours(day)
    ]


def flows(product: str, day: date) -> list[dict[str, Any]]:
    clearing = prices.current(product, day)
    names = ("from_zone", "to_zone", "direction", "start")
    rows = clearing.flows.order_by(*names).values_list(*names, "mw") if clearing else []
    return [dict(zip(FLOW_COLUMNS, (product, *row), strict=True)) for row in rows]
