"""What a provider may invoice for a month's capacity, in the year's currency (6.1)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from markets.fcr.kronor import Kronor
from markets.fcr.rules.terms import EUR
from portal.models import Organisation
from portal.rules.markettime import DAY, add_months, days, legal
from portal.rules.numbers import ZERO
from settlement.models import Line, Run, lines_of, reported_runs
from settlement.sweden.models import currency_of
from settlement.sweden.rules import INVOICED


class Row(NamedTuple):
    day: date
    product: str
    zone: str
    kind: str
    correction: bool  # of a day that was final already, perhaps in an earlier month
    eur: Decimal
    currency: str
    amount: Decimal | None  # none where no exchange rate is known


def total(rows: list[Row]) -> Decimal | None:
    amounts = [row.amount for row in rows if row.amount is not None]
    return sum(amounts, ZERO) if len(amounts) == len(rows) else None


@dataclass(frozen=True)
class Basis:
    party: Organisation
    month: date
    currency: str
    rows: list[Row]
    final: bool

    @property
    def eur(self) -> Decimal:
        return sum((row.eur for row in self.rows), ZERO)

    @property
    def amount(self) -> Decimal | None:
        return total(self.rows)

    @property
    def sums(self) -> list[Row]:
        """The rows of all days together."""
        groups = defaultdict(list)
        for row in self.rows:
            groups[row.correction, row.product, row.zone, row.kind].append(row)
        return [
            rows[0]._replace(day=self.month, eur=sum((row.eur for row in rows), ZERO), amount=total(rows))
            for _key, rows in sorted(groups.items())
        ]


def is_final(month: date) -> bool:
    runs = reported_runs(days(month, last := add_months(month, 1) - DAY))
    return last in runs and all(run.status == Run.Status.FINAL for run in runs.values())


def _lines(party: Organisation, month: date) -> Iterator[tuple[Line, int, bool]]:
    """With its sign, and whether it is a correction. That goes into the month in which it is made, so that a final
    basis never changes."""
    end, own = add_months(month, 1), {"party": party, "kind__in": INVOICED}
    for line in lines_of(*reported_runs(days(month, end - DAY)).values()).filter(**own):
        yield line, 1, False
    for run in Run.objects.filter(status=Run.Status.CORRECTION, at__gte=legal(month), at__lt=legal(end)):
        for sign, field in ((1, "since"), (-1, "until")):
            for line in Line.objects.filter(day=run.day, **own, **{field: run.number}):
                yield line, sign, True


def basis(party: Organisation, month: date) -> Basis:
    lines, currency = list(_lines(party, month)), currency_of(party, month.year)
    kronor = None if currency == EUR else Kronor(party, {line.day for line, _sign, _correction in lines})
    groups = defaultdict(list)
    for line, sign, correction in lines:
        amount = kronor.of(line.origin, line.bid, line.start, line.quantity, line.amount) if kronor else line.amount
        key = line.day, line.product, line.zone, line.kind, correction
        groups[key].append(Row(*key, sign * line.amount, currency, amount and sign * amount))
    rows = [
        Row(*key, sum((row.eur for row in parts), ZERO), currency, total(parts))
        for key, parts in sorted(groups.items())
    ]
    return Basis(party, month, currency, [row for row in rows if row.eur or row.amount], is_final(month))
