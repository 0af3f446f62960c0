"""`likevekt calc imbalance-price`."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from markets.prices.rules.imbalance import NONE, Regulation, imbalance_prices
from portal.management.calculations import Calculation
from portal.reading import Column, Layout, Table, instant, number, zone
from portal.rules.markettime import iso
from portal.rules.numbers import money

_FIGURES = (
    *(Column(name, number(6)) for name in ("day_ahead", "up_price", "down_price")),
    *(Column(name, number(9, 0)) for name in ("up_mwh", "down_mwh")),
    *(Column(name, number(6), False) for name in ("lowest_up_bid", "highest_down_bid")),
    *(Column(name, number(6), False) for name in ("disturbance_up_price", "disturbance_down_price")),
)


def _prices(table: Table) -> Iterator[dict[str, str]]:
    rows = table.periods()
    periods: dict[datetime, dict[str, Regulation]] = defaultdict(dict)
    for row in rows:
        periods[row["start"]][row["zone"]] = Regulation(**{column.name: row[column.name] for column in _FIGURES})
    prices = {start: imbalance_prices(zones) for start, zones in periods.items()}
    for row in rows:
        found = prices[row["start"]][row["zone"]]
        result = {
            "start": iso(row["start"]),
            "zone": row["zone"],
            "direction": found.direction,
            "price": money(found.price),
            "article": found.article,
        }
        if found.direction == NONE:
            result["avoided_activation"] = money(found.regulation.avoided_activation)
            result["incentive"] = money(found.regulation.incentive)
        yield result


IMBALANCE_PRICE = Calculation(
    Layout("imbalance-price", (Column("start", instant()), Column("zone", zone()), *_FIGURES), key=("zone", "start")),
    _prices,
)
