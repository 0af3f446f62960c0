"""What a party has yet to be invoiced: each day's latest closed run, less what its invoices already cover."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from portal.rules.markettime import Week
from portal.rules.numbers import ZERO
from settlement.invoices.models import Cover, Row
from settlement.models import Run, Total
from settlement.reports.figures import subject_order

RowKey = tuple[str, date | None, str, str]  # side, the day corrected, product, kind


@dataclass
class Draft:
    amounts: dict[RowKey, Decimal] = field(default_factory=lambda: defaultdict(lambda: ZERO))
    covers: list[Cover] = field(default_factory=list)

    def rows(self) -> list[Row]:
        keys = sorted(
            self.amounts, key=lambda key: (key[0] != Row.Side.SALE, key[1] or date.min, subject_order(key[2:]))
        )
        return [
            Row(side=key[0], corrects=key[1], product=key[2], kind=key[3], amount=self.amounts[key])
            for key in keys
            if self.amounts[key]
        ]

    def bill(self, weights: dict[int, int], totals: dict[int, list[Total]], corrects: date | None) -> bool:
        """Adds these runs with their weights, unless they come to nothing."""
        amounts: dict[RowKey, Decimal] = defaultdict(lambda: ZERO)
        for run_id, weight in weights.items():
            for total in totals.get(run_id, ()):
                amounts[Row.Side.SALE, corrects, total.product, total.kind] -= weight * total.charged
                amounts[Row.Side.PURCHASE, corrects, total.product, total.kind] -= weight * total.paid
        if not any(amounts.values()):
            return False
        for key, amount in amounts.items():
            self.amounts[key] += amount
        self.covers += [
            Cover(run_id=run_id, weight=weight, correction=corrects is not None)
            for run_id, weight in weights.items()
            if weight
        ]
        return True


def closed_runs(days: Iterable[date]) -> list[Run]:
    return list(Run.objects.filter(day__in=days).exclude(status=Run.Status.PROVISIONAL).order_by("day", "number"))


def drafts(week: Week, runs: list[Run], party_ids: Collection[int]) -> dict[int, Draft]:
    """By party. `runs` are all the closed runs of some days, in order. Only `week`'s final runs are not corrections."""
    finals = {run.day: run for run in runs if run.status == Run.Status.FINAL}
    latest = {run.day: run for run in runs}
    totals: dict[int, dict[int, list[Total]]] = defaultdict(lambda: defaultdict(list))
    for total in Total.objects.filter(run__in=runs, party__in=party_ids):
        totals[total.party_id][total.run_id].append(total)
    billed: dict[tuple[int, date], Counter[int]] = defaultdict(Counter)
    covers = Cover.objects.filter(run__in=runs, invoice__party__in=party_ids)
    for party_id, day, run_id, weight in covers.values_list("invoice__party", "run__day", "run", "weight"):
        billed[party_id, day][run_id] += weight
    found = {}
    for party_id in sorted(totals):
        draft = Draft()
        for day, run in latest.items():
            due = Counter({run.pk: 1})
            due.subtract(billed[party_id, day])
            if Week.of(day) == week and draft.bill({finals[day].pk: 1}, totals[party_id], None):
                due[finals[day].pk] -= 1
            draft.bill(due, totals[party_id], day)
        if draft.covers:
            found[party_id] = draft
    return found
