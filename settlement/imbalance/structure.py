"""BRPs report whom they answer for, where and when (Art. 88(1), 91(2))."""

from collections.abc import Sequence
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.calendar import clock
from portal.history import audit, changes
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row
from portal.rules.markettime import DAY, day_of, days, legal
from settlement.imbalance.checks import OTHERS_ZONE, REPORTERS, Faults, check_gate, lock, owned, zones_of
from settlement.imbalance.models import Responsibility
from settlement.imbalance.rules.structure import DIFFERENCE

REPORTED = audit.Event(
    "imbalance.structure.reported",
    gettext_noop("Reported %(type)s for %(retailer)s in %(grid_area)s from %(valid_from)s until %(valid_until)s"),
)
_IDENTITY = ("retailer", "grid_area", "type", "valid_from")


@transaction.atomic
@scopes_disabled()  # a retailer has one BRP at a time, so everyone's rows are compared
def report_structure(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """A row with the same retailer, area, type and first day gets the new end. Ending as it starts removes it."""
    by.require(REPORTERS)
    lock(Organisation.objects.filter(tso=None).values_list("pk", flat=True))
    faults, touched = Faults(), set()
    spell_areas(rows)
    known = list(Responsibility.objects.filter(grid_area__in={row["grid_area"] for row in rows}))
    zones = zones_of(by.party)
    changed: list[tuple[Row, Responsibility]] = []
    for party, row in owned(rows, faults, by=by):
        first, until = row["valid_from"], row["valid_until"] or date.max
        if until < first:
            faults.add(row, "valid_until", gettext_noop("The end must not be before %(first)s"), first=first)
            continue
        same = (one for one in known if all(getattr(one, name) == row[name] for name in _IDENTITY))
        held = next((one for one in same if one.party_id == party.pk), None)
        old_until = (held.valid_until or date.max) if held else first
        if held is None:
            if row["zone"] not in zones:  # a grid area's rows reach the BRP that carries its difference
                faults.add(row, "zone", OTHERS_ZONE, "93", zone=row["zone"])
            held = Responsibility(party=party, zone=row["zone"], **{name: row[name] for name in _IDENTITY})
            known.append(held)
        held.valid_until = row["valid_until"]
        if other := next((one for one in known if one.grid_area == held.grid_area and one.zone != row["zone"]), None):
            message = gettext_noop("The grid area %(area)s is reported to lie in %(zone)s")
            faults.add(row, "zone", message, "93", area=other.grid_area, zone=other.zone)
        if until != old_until:
            since = min(until, old_until)
            check_gate(row, "valid_until" if held.pk else "valid_from", legal(since), faults, by=by, at=at)
            touched.update(days(max(since, clock.first_day()), min(max(until, old_until) - DAY, day_of(at))))
            changed.append((row, held))
    for row, held in changed:
        if any(_clash(held, other) for other in known if other is not held):
            message = gettext_noop("This is already reported for some of these days, and it can have only one BRP")
            faults.add(row, "valid_from", message, "88(1)")
    faults.refuse()
    for row, held in sorted(changed, key=lambda pair: pair[1].pk is None):
        data = {name: row[name] for name in _IDENTITY} | {"valid_until": held.valid_until or "–"}
        REPORTED.record(by=by, at=at, party=held.party, data=data)
        if held.valid_until == held.valid_from:
            held.delete()
        else:
            held.save()
    changes.touch(touched, gettext_noop("Reported structure"), at=at)
    summary = gettext("%(count)s responsibilities, of which %(changed)s are new or changed.")
    return Stored(summary % {"count": len(rows), "changed": len(changed)}, reverse("structure"))


@scopes_disabled()
def spell_areas(rows: Sequence[Row]) -> None:
    """Writes each row's grid area as the structure does, whatever its letter case."""
    areas = set(Responsibility.objects.values_list("grid_area", flat=True).distinct())
    spelled = {area.casefold(): area for area in sorted(areas, reverse=True)}
    for row in rows:
        if (area := row["grid_area"]) not in areas:
            row.values["grid_area"] = spelled.setdefault(area.casefold(), area)


def _clash(a: Responsibility, b: Responsibility) -> bool:
    """A grid area has one difference, whichever retailer it is booked on."""
    if (a.grid_area, a.type) != (b.grid_area, b.type):
        return False
    overlap = max(a.valid_from, b.valid_from) < min(a.valid_until or date.max, b.valid_until or date.max)
    return overlap and (a.type == DIFFERENCE or a.retailer.casefold() == b.retailer.casefold())
