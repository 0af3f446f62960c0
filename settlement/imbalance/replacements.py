"""What an import of measured values replaces: staff see it in the preview, and the BRP is told."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.reading import Table
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal
from settlement.invoices.models import Closing
from settlement.models import Run

MOST_SHOWN = 20
REPLACES = gettext_noop("The stored %(was)s MWh become %(now)s MWh. Quarters: %(count)s")
AND_MORE = gettext_noop("Further rows that replace stored values: %(count)s")
INVOICED = gettext_noop("%(day)s is invoiced, so the change goes on the next invoice as a correction")
FINAL = gettext_noop("%(day)s is final, so the change becomes a correction")
CORRECTED = audit.Event(
    "imbalance.input.corrected",
    gettext_noop("Staff changed measured values from %(first)s to %(last)s. Reason: %(reason)s"),
)

Changes = dict[int, tuple[Decimal | None, Decimal]]  # the old and the new value, by the index of a row


@dataclass
class _Replaced:
    was: Decimal = ZERO
    now: Decimal = ZERO
    quarters: int = 0


@dataclass
class Replacements:
    """Gathers the quarters whose value is new or differs from the stored one."""

    _rows: set[int] = field(default_factory=set)  # that replace a value
    _shown: dict[int, _Replaced] = field(default_factory=lambda: defaultdict(_Replaced))  # the first of them
    _first_row: dict[date, int] = field(default_factory=dict)
    _to_tell: dict[tuple[int, str], set[date]] = field(default_factory=lambda: defaultdict(set))

    @property
    def days(self) -> Collection[date]:
        return self._first_row.keys()

    def add(self, table: Table, changes: Changes) -> None:
        """The table has the columns `party`, `day` and `reason`."""
        numbers, parties, days, reasons = table.numbers, table["party"], table["day"], table["reason"]
        replacing = [index for index, (was, _now) in changes.items() if was is not None]
        for index in changes:
            if numbers[index] < self._first_row.setdefault(days[index], numbers[index]):
                self._first_row[days[index]] = numbers[index]
        for index in {*replacing, *filter(reasons.__getitem__, changes)}:
            self._to_tell[parties[index], reasons[index]].add(days[index])
        rows = set(map(numbers.__getitem__, replacing))
        self._rows |= rows
        first = set(sorted(rows.union(self._shown))[:MOST_SHOWN])
        for index in (index for index in replacing if numbers[index] in first):
            (was, now), shown = changes[index], self._shown[numbers[index]]
            shown.was, shown.now, shown.quarters = shown.was + (was or ZERO), shown.now + now, shown.quarters + 1

    def warnings(self, by: Actor) -> list[Refusal]:
        final = Run.objects.filter(day__in=list(self.days), status=Run.Status.FINAL)
        invoiced = set(Closing.objects.filter(seller=by.party, runs__in=final).values_list("runs__day", flat=True))
        found = [
            Refusal(INVOICED if day in invoiced else FINAL, {"day": day}, row=self._first_row[day])
            for day in final.order_by("day").values_list("day", flat=True)
        ]
        for number, one in sorted(self._shown.items())[:MOST_SHOWN]:
            args = {"was": plain(one.was), "now": plain(one.now), "count": one.quarters}
            found.append(Refusal(REPLACES, args, row=number, column="mwh"))
        if len(self._rows) > MOST_SHOWN:
            found.append(Refusal(AND_MORE, {"count": len(self._rows) - MOST_SHOWN}))
        return found

    def tell(self, *, by: Actor, at: datetime) -> None:
        parties = Organisation.objects.in_bulk({party for party, _reason in self._to_tell})
        about = {
            key: {"first": min(days), "last": max(days), "reason": key[1] or "–"}
            for key, days in sorted(self._to_tell.items())
        }
        CORRECTED.record_each(((parties[party], None, data) for (party, _reason), data in about.items()), by=by, at=at)
        for (party, reason), data in about.items():
            url, mail_to = f"{reverse('imbalance')}?day={data['first']}", [Role.ADMIN] if reason else []
            notices.notify(
                parties[party], CORRECTED.message, data, kind=notices.Kind.CORRECTION, at=at, url=url, mail_to=mail_to
            )
