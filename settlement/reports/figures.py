"""A week's figures, for one party or for many. The page and the three files all draw on this."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from django.db.models import QuerySet, Sum
from django.utils.translation import gettext

from portal.access import Actor
from portal.models import Organisation
from portal.rules.markettime import Week
from portal.text.wording import sentence, word
from portal.web.parties import with_code
from settlement.models import KINDS, Line, Run, Total, lines_of, reported_runs

K = TypeVar("K", bound=Hashable)
LINE_ORDER = ("start", "party_id", "zone", "product", "direction", "kind", "pk")
NOTHING = Decimal("0.00")  # files print the decimals that a number has


def subject(product: str, kind: str) -> str:
    """What a product and a kind are called together: "aFRR capacity", or "Imbalance"."""
    name = str(KINDS[kind])
    return f"{word(product)} {name.lower()}" if product and product.lower() != kind else name


def subject_order(key: tuple[str, str]) -> tuple[bool, str, int]:
    product, kind = key
    return kind in ("imbalance", "fee"), product.lower(), list(KINDS).index(kind)


def add_up(totals: Iterable[Total], key: Callable[[Total], K]) -> dict[K, Decimal]:
    amounts: dict[K, Decimal] = defaultdict(lambda: NOTHING)
    for total in totals:
        amounts[key(total)] += total.amount
    return dict(amounts)


def chosen_party(actor: Actor, code: str | None) -> Organisation | None:
    """A participant is its own choice. Staff choose by code, and None stands for all."""
    if not code:
        return None if actor.is_staff else actor.party
    return with_code(actor, code)


@dataclass(frozen=True)
class Day:
    day: date
    run: Run | None
    amount: Decimal | None
    missing: list[str]

    @property
    def status(self) -> str:
        return self.run.get_status_display() if self.run else gettext("Not settled")


class Report:
    def __init__(self, week: Week, parties: Iterable[Organisation], *, name: str = "", for_staff: bool = False) -> None:
        self.week = week
        self.parties = {party.pk: party for party in parties}
        self.name = name
        self.for_staff = for_staff  # adds the party to each line
        self.runs = reported_runs(week.days)

    @classmethod
    def seen_by(cls, actor: Actor, week: Week, party: Organisation | None) -> "Report":
        if party is None:
            return cls(week, actor.participants(), name=gettext("All parties"), for_staff=True)
        return cls(week, [party], name=party.name, for_staff=actor.is_staff)

    def of(self, week: Week) -> "Report":
        """For the same parties."""
        return Report(week, self.parties.values(), name=self.name, for_staff=self.for_staff)

    def lines(self, *runs: Run) -> QuerySet[Line]:
        lines = lines_of(*(runs or self.runs.values())).filter(party__in=self.parties)
        return lines.order_by(*LINE_ORDER)

    def _totals(self, runs: Iterable[Run]) -> QuerySet[Total]:
        return Total.objects.filter(run__in=runs, party__in=self.parties)

    def totals_of(self, runs: Iterable[Run]) -> list[Total]:
        return list(self._totals(runs))

    @cached_property
    def totals(self) -> list[Total]:
        return self.totals_of(self.runs.values())

    def _summed(self, runs: Iterable[Run]) -> list[Total]:
        """One for each run, product and kind. The database adds them, since a week of all parties has thousands."""
        groups = self._totals(runs).values_list("run", "product", "kind")
        rows = groups.annotate(Sum("paid"), Sum("charged"), Sum("lines"))
        return [
            Total(run_id=run_id, product=product, kind=kind, paid=paid, charged=charged, lines=lines)
            for run_id, product, kind, paid, charged, lines in rows
        ]

    @cached_property
    def _sums(self) -> list[Total]:
        return self._summed(self.runs.values())

    @property
    def paid(self) -> Decimal:
        return sum((total.paid for total in self._sums), NOTHING)

    @property
    def charged(self) -> Decimal:
        return sum((total.charged for total in self._sums), NOTHING)

    @property
    def amount(self) -> Decimal:
        return self.paid + self.charged

    @property
    def line_count(self) -> int:
        return sum(total.lines for total in self._sums)

    @property
    def missing_count(self) -> int:
        return sum(len(run.missing_for(self.parties)) for run in self.runs.values())

    @property
    def is_final(self) -> bool:
        return self.week.sunday in self.runs and all(run.status == Run.Status.FINAL for run in self.runs.values())

    @cached_property
    def days(self) -> list[Day]:
        amounts = add_up(self._sums, lambda total: total.run_id)
        return [
            Day(day, run, amounts.get(run.pk, NOTHING), self.missing_in(run))
            if (run := self.runs.get(day))
            else Day(day, None, None, [])
            for day in self.week.days
        ]

    def missing_in(self, run: Run) -> list[str]:
        return [sentence(item.message, item.args) for item in run.missing_for(self.parties)]

    def by_subject(self) -> list[tuple[str, str, list[Decimal | None], Decimal]]:
        """Product, kind, the amount of each day (None where it has no such line), and their sum."""
        cells = add_up(self._sums, lambda total: (total.product, total.kind, total.run_id))
        sums = add_up(self._sums, lambda total: (total.product, total.kind))
        return [
            (*key, [cells.get((*key, day.run.pk)) if day.run else None for day in self.days], sums[key])
            for key in sorted(sums, key=subject_order)
        ]

    def by_party(self) -> list[tuple[Organisation, Decimal]]:
        rows = self._totals(self.runs.values()).values_list("party").annotate(Sum("paid"), Sum("charged"))
        amounts = {pk: paid + charged for pk, paid, charged in rows}
        return [(party, amounts[pk]) for pk, party in self.parties.items() if pk in amounts]

    def corrections(self) -> list[tuple[Run, Run, Decimal]]:
        """For each day that has moved since it became final: its final run, its latest, and by how much."""
        later = Run.objects.filter(day__in=self.runs, status=Run.Status.CORRECTION).order_by("day", "number")
        if not (latest := {run.day: run for run in later}):
            return []
        amounts = add_up(self._sums + self._summed(latest.values()), lambda total: total.run_id)
        return [
            (self.runs[day], run, moved)
            for day, run in latest.items()
            if (moved := amounts.get(run.pk, NOTHING) - amounts.get(self.runs[day].pk, NOTHING))
        ]
