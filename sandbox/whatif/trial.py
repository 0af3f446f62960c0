"""Settles a week twice from today's inputs, so that the figure is the only difference."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django_scopes import scopes_disabled

from portal.calendar.clock import supposing
from portal.rules.editions import FIGURES, Figure
from portal.rules.numbers import ZERO
from settlement import runs
from settlement.rules.lines import Entry, sums


class Account(NamedTuple):
    party_id: int
    product: str
    kind: str


@dataclass(slots=True)
class Amounts:
    """EUR, positive where it is paid to the participant."""

    as_written: Decimal = ZERO
    supposed: Decimal = ZERO

    @property
    def gain(self) -> Decimal:
        return self.supposed - self.as_written


def changeable() -> list[Figure[Any]]:
    return [figure for figure in FIGURES.values() if figure.settles]


def total(amounts: Iterable[Amounts]) -> Amounts:
    parts = list(amounts)
    return Amounts(sum((part.as_written for part in parts), ZERO), sum((part.supposed for part in parts), ZERO))


@scopes_disabled()  # prices follow from everyone's orders; only the `parties` are handed back
def settle(
    days: Sequence[date], figure: Figure[Any], value: object, parties: Collection[int]
) -> dict[Account, Amounts]:
    found: dict[Account, Amounts] = defaultdict(Amounts)

    def amounts(entries: list[Entry]) -> Iterable[tuple[Amounts, Decimal]]:
        own = sums(entry for entry in entries if entry.party_id in parties)
        return ((found[Account(*key)], one.paid + one.charged) for key, one in own.items())

    for day in days:
        for account, amount in amounts(runs.compute(day)[0]):
            account.as_written += amount
        with supposing({figure.key: value}):
            for account, amount in amounts(runs.compute(day)[0]):
                account.supposed += amount
    return dict(found)
