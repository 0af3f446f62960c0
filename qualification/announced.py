"""Changes to a provider's metering points that have not taken effect yet, and cancelling them (Art. 8(3))."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.models import Organisation
from portal.rules.markettime import DAY, day_of
from portal.rules.refusals import Refusal, Refused
from qualification.grouping.models import Assignment
from qualification.resources import services, stored
from qualification.resources.models import MeteringPoint, RegulatingObject
from qualification.resources.rules.history import on, same
from qualification.resources.rules.table import Entry

CANCELLED = audit.Event(
    "resources.cancelled", gettext_noop("Cancelled the change announced for %(day)s. Metering points: %(count)s")
)

MOST_NAMED = 3  # metering points in a list's row


@dataclass
class Announced:
    """What happens to one object's points on one day."""

    day: date
    object: str  # empty for resources that wait to be packed
    steps: dict[tuple[str, str], list[str]] = field(default_factory=dict)  # points, by untranslated words and a value
    restored: dict[str, list[Entry]] = field(default_factory=dict)  # by point: what it has if this is cancelled

    @property
    def what(self) -> str:
        return "; ".join(
            gettext(words) % {"count": len(codes), "to": to} + f" ({', '.join(codes)})" * (len(codes) <= MOST_NAMED)
            for (words, to), codes in self.steps.items()
        )

    @property
    def cancel_url(self) -> str:
        query = {"object": self.object}
        return reverse("announced-cancel", args=[self.day], query=query) if self.restored else ""


def _step(restored: list[Entry], new: list[Entry], brps: dict[str, str]) -> tuple[str, str]:
    if not restored:
        return gettext_noop("New metering points: %(count)s"), ""
    if not new:
        return gettext_noop("Metering points that are removed: %(count)s"), ""
    if same(restored, new):
        return gettext_noop("Metering points that the TSO moves to %(to)s: %(count)s"), new[0].zone
    if restored[0].brp != new[0].brp:
        return gettext_noop("Metering points that get the BRP %(to)s: %(count)s"), brps[new[0].brp]
    return gettext_noop("Metering points with other changes: %(count)s"), ""


def _keeps_its_group(party: Organisation, name: str, day: date) -> bool:
    running = Assignment.objects.filter(party=party, object__name=name, valid_from__lt=day)
    return running.exclude(valid_until__lte=day).exists()


def changing(today: date) -> Q:
    return Q(valid_from__gt=today) | Q(valid_until__gt=today)


def changes(party: Organisation, today: date, unit: RegulatingObject | None = None) -> list[Announced]:
    """By day and object. With `unit`, only for the points that are or will be part of it."""
    codes = set(MeteringPoint.objects.filter(changing(today), party=party).values_list("code", flat=True))
    if unit and codes:
        codes &= stored.points_in(party, [unit.pk], today)
    brps = dict(Organisation.objects.filter(tso=party.tso_id).values_list("code", "name")) if codes else {}
    found: dict[tuple[date, str], Announced] = {}
    for code, history in stored.histories(party, codes, today).items():
        for day, new in history.items():
            old = on(history, day - DAY)
            if day == today or same(old, new):
                continue
            # An object keeps its group in another zone only where the TSO has moved it, and that stands.
            if old and new and old[0].zone != new[0].zone and any(_keeps_its_group(party, e.object, day) for e in new):
                old = [replace(entry, zone=new[0].zone) for entry in old]
            for name in {entry.object for entry in (*old, *new)}:
                change = found.setdefault((day, name), Announced(day, name))
                change.steps.setdefault(_step(old, new, brps), []).append(code)
                if not same(old, new):
                    change.restored[code] = old
    return [found[key] for key in sorted(found)]


@transaction.atomic
def cancel(*, day: date, points: Collection[str], by: Actor, at: datetime) -> None:
    """These points go on as they were the day before. Their later changes stand."""
    services.begin(by)
    wanted = set(points)
    found = [row for row in changes(by.party, day_of(at)) if row.day == day and wanted & row.restored.keys()]
    restored = {code: old for row in found for code, old in row.restored.items() if code in wanted}
    if not restored or restored.keys() != wanted:
        raise Refused(Refusal(gettext_noop("That change has been cancelled, or has taken effect"), {}, "8(3)"))
    entries = [entry for old in restored.values() for entry in old]
    services.revise(entries, [code for code, old in restored.items() if not old], day, by, at, restoring=True)
    units = {unit.name: unit for unit in RegulatingObject.objects.filter(party=by.party)}
    for row in found:
        data = {"day": day, "count": len(wanted & row.restored.keys())}
        CANCELLED.record(by=by, at=at, subject=units.get(row.object), data=data)
