"""Bids as files that the market's table takes back: a list's export, and a template with the provider's groups."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from markets.bidding.market import Market
from portal.access import Actor
from portal.rules.markettime import DAY, day_of, day_period, label
from portal.rules.products import Direction
from portal.storage import columns
from portal.web.exports import derived
from portal.web.tables import Table
from qualification import register
from qualification.names import group_names


class BidsTable(Table):
    """A list of some of `market.listed`. Its export has the table's own columns, and then what became of each bid."""

    market: Market[Any]
    stored: Mapping[str, str]  # the export's columns that are fields, with their lookups
    results: Sequence[str] = ("zone", "status", "accepted_mw", "reason")

    def worked_out(self, found: Mapping[str, Sequence[Any]]) -> Mapping[str, Sequence[Any]]:
        """The export's other columns, for a batch of the `stored` and `derived` ones."""
        return {}

    def as_file(self) -> tuple[list[str], Iterator[Sequence[Any]]]:
        names = list(dict.fromkeys([*self.market.layout.names, *self.results, *{"party"} - {*self.exclude}]))
        end, lookups = cache(lambda start: start + self.market.step), [*self.stored.values(), *self.derived_from]

        def batches() -> Iterator[list[Sequence[Any]]]:
            for batch in columns.batches(self.data.data, lookups, [None] * len(lookups)):
                found = dict(zip(self.stored, batch, strict=False)) | derived(self, batch[len(self.stored) :])
                found |= {"end": list(map(end, found["start"])), **self.worked_out(found)}
                yield [found[name] for name in names]

        return names, columns.each_row(batches())


def usual_id(code: str, product: str, direction: str) -> str:
    return f"{code[:40]}-{product}-{direction}"


def template(market: Market[Any], actor: Actor, at: datetime) -> Iterable[dict[str, object]]:
    """A row to fill in for each thing that a group may bid, on the first day that is open. The example bids nothing."""
    for day in (day_of(at) + n * DAY for n in (1, 2, 3)):
        period = day_period(day)
        if at < market.windows(day)({"product": market.products[0], "start": period.start}).end:
            break
    names = group_names()
    rows: list[dict[str, object]] = [
        {"id": usual_id(code, product, direction), "product": str(product), "station_group": code, "name": names[code]}
        | {"direction": str(direction), "start": label(period.start), "end": label(period.end)}
        for product in market.products
        for direction in Direction
        for code, group in register.groups_on(day, actor.party).items()
        if group.qualified(product, direction)
    ]
    return [row | {"id": "example", "mw": 0, "price": Decimal("4.50")} for row in rows[:1]] + rows
