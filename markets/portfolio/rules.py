"""A change of prices, and what one day's bids differ by from another's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from portal.rules.markettime import HOUR, QUARTER
from portal.rules.numbers import ZERO, cents
from portal.rules.refusals import gettext_noop

Row = Mapping[str, Any]
# Each with the tone of its badge, in the order in which they are shown.
STATES = {
    gettext_noop("withdrawn"): "bad",
    gettext_noop("changed"): "warn",
    gettext_noop("new"): "good",
    gettext_noop("unchanged"): "",
}


@dataclass(frozen=True)
class PriceChange:
    percent: Decimal = ZERO
    euros: Decimal = ZERO

    def __bool__(self) -> bool:
        return bool(self.percent or self.euros)

    def of(self, price: Decimal, euro: Decimal) -> Decimal:
        """`euro` is in the price's currency. A rise is a rise for a negative price too."""
        return price + abs(price) * self.percent / 100 + self.euros * euro


class Figures(NamedTuple):
    mwh: Decimal
    price: Decimal | None  # the mean, weighted by volume

    @classmethod
    def of(cls, rows: Iterable[Row], step: timedelta) -> "Figures":
        pairs = [(Decimal(row["mw"]), Decimal(row.get("price") or 0)) for row in rows]
        total = sum((mw for mw, _price in pairs), ZERO)
        mean = cents(sum((mw * price for mw, price in pairs), ZERO) / total) if total else None
        return cls(total * (step // QUARTER) / (HOUR // QUARTER), mean)


class Difference(NamedTuple):
    ref: str
    state: str
    first: Row  # says where the bid is for
    before: Figures
    after: Figures


def by_id(rows: Iterable[Row]) -> dict[str, dict[Any, Row]]:
    """Each bid's rows by their start, without the empty cells."""
    bids: dict[str, dict[Any, Row]] = defaultdict(dict)
    for row in rows:
        bids[row["id"]][row["start"]] = {name: value for name, value in row.items() if value}
    return bids


def differences(before: Iterable[Row], after: Iterable[Row], step: timedelta) -> list[Difference]:
    old, new, found = by_id(before), by_id(after), []
    for ref in sorted({*old, *new}):
        was, now = old.get(ref, {}), new.get(ref, {})
        state = "unchanged" if was == now else "changed" if was and now else "new" if now else "withdrawn"
        figures = Figures.of(was.values(), step), Figures.of(now.values(), step)
        found.append(Difference(ref, state, next(iter((now or was).values())), *figures))
    return sorted(found, key=lambda one: list(STATES).index(one.state))
