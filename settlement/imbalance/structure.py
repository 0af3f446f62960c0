"""BRPs report whom they answer for, where and when (Art. 88(1), 91(2))."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from operator import attrgetter

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.calendar import clock
from portal.history import audit, changes
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Row, Table
from portal.reading.faults import Faults
from portal.rules.markettime import DAY, day_of, days, legal
from portal.storage import bulk
from settlement.imbalance.checks import OTHERS_ZONE, REPORTERS, lock, owned, too_late, zones_of
from settlement.imbalance.models import Responsibility
from settlement.imbalance.rules.structure import DIFFERENCE

REPORTED = audit.Event(
    "imbalance.structure.reported",
    gettext_noop("Reported %(type)s for %(retailer)s in %(grid_area)s from %(valid_from)s until %(valid_until)s"),
)
CHANGED = gettext_noop(
    "What %(party)s answers for has changed in %(areas)s, where you carry the difference. "
    "If that is wrong, have staff correct it, or dispute your imbalance lines"
)
_IDENTITY = ("retailer", "grid_area", "type", "valid_from")
_identity = attrgetter("party_id", *_IDENTITY)
_ENTRIES_AT_A_TIME = 2000


@transaction.atomic
@scopes_disabled()  # a retailer has one BRP at a time, so everyone's rows are compared
def report_structure(*, table: Table, by: Actor, at: datetime) -> Stored:
    """A row with the same retailer, area, type and first day gets the new end. Ending as it starts removes it."""
    by.require(REPORTERS)
    lock(Organisation.objects.filter(tso=None).values_list("pk", flat=True))
    faults, zones, first_day = Faults(), zones_of(by.party), clock.first_day()
    table = with_areas_spelled(table.by_period())
    rivals: dict[tuple[str, ...], list[Responsibility]] = defaultdict(list)
    lies_in: dict[str, str] = {}
    for one in Responsibility.objects.all():
        rivals[_subject(one)].append(one)
        lies_in[one.grid_area] = one.zone
    touched: set[date] = set()
    changed: list[tuple[Row, Responsibility]] = []
    for row in owned(table.adding(day=table["valid_from"]), faults, by=by).rows:
        first, until = row["valid_from"], row["valid_until"] or date.max
        if until < first:
            faults.blame(row, "valid_until", gettext_noop("The end must not be before %(first)s"), first=first)
            continue
        new = Responsibility(party_id=row["party"], zone=row["zone"], **{name: row[name] for name in _IDENTITY})
        same = rivals[_subject(new)]
        held = next((one for one in same if _identity(one) == _identity(new)), new)
        old_until = first if held is new else held.valid_until or date.max
        if held is new:
            if row["zone"] not in zones:  # a grid area's rows reach the BRP that carries its difference
                faults.blame(row, "zone", OTHERS_ZONE, "93", zone=row["zone"])
            same.append(new)
        held.valid_until = row["valid_until"]
        if (zone := lies_in.setdefault(held.grid_area, row["zone"])) != row["zone"]:
            message = gettext_noop("The grid area %(area)s is reported to lie in %(zone)s")
            faults.blame(row, "zone", message, "93", area=held.grid_area, zone=zone)
        if until != old_until:
            since = min(until, old_until)
            if late := too_late("valid_until" if held.pk else "valid_from", legal(since), by=by, at=at):
                faults.add_once(row.number, late)
            touched.update(days(max(since, first_day), min(max(until, old_until) - DAY, day_of(at))))
            changed.append((row, held))
    for row, held in changed:
        if any(_overlap(held, other) for other in rivals[_subject(held)] if other is not held):
            message = gettext_noop("This is already reported for some of these days, and it can have only one BRP")
            faults.blame(row, "valid_from", message, "88(1)")
    faults.refuse()
    _store(list({id(held): held for _row, held in changed}.values()), by, at)
    _tell_carriers([held for _row, held in changed], rivals, at)
    changes.touch(touched, gettext_noop("Reported structure"), at=at)
    summary = gettext("%(count)s responsibilities, of which %(changed)s are new or changed.")
    return Stored(summary % {"count": table.count, "changed": len(changed)}, reverse("structure"))


def _tell_carriers(
    changed: list[Responsibility], rivals: Mapping[tuple[str, ...], list[Responsibility]], at: datetime
) -> None:
    """Whose metering counts in a grid area decides its difference, so its carrier must be able to object."""
    areas: dict[tuple[int, int], set[str]] = defaultdict(set)
    for one in changed:
        for carrier in rivals.get((one.grid_area, DIFFERENCE, ""), ()):
            if carrier.party_id != one.party_id and one.valid_from < (carrier.valid_until or date.max):
                areas[carrier.party_id, one.party_id].add(one.grid_area)
    parties = Organisation.objects.in_bulk({party for pair in areas for party in pair})
    with notices.together():
        for (carrier_id, party_id), named in areas.items():
            args = {"party": parties[party_id].name, "areas": ", ".join(sorted(named))}
            notices.notify(
                parties[carrier_id],
                CHANGED,
                args,
                kind=notices.Kind.STRUCTURE,
                at=at,
                url=reverse("structure"),
                article="95(3)(c)",
                mail_to=TRADERS,
            )


def _store(changed: list[Responsibility], by: Actor, at: datetime) -> None:
    parties = Organisation.objects.in_bulk({one.party_id for one in changed})
    for first in range(0, len(changed), _ENTRIES_AT_A_TIME):
        entries = (
            (parties[one.party_id], None, {name: getattr(one, name) or "–" for name in (*_IDENTITY, "valid_until")})
            for one in changed[first : first + _ENTRIES_AT_A_TIME]
        )
        REPORTED.record_each(entries, by=by, at=at)
    bulk.delete(Responsibility, [one.pk for one in changed if one.pk and one.valid_until == one.valid_from])
    names = (*_IDENTITY, "party_id", "zone", "valid_until")
    kept = (attrgetter(*names)(one) for one in changed if one.valid_until != one.valid_from)
    bulk.insert(Responsibility, names, kept, replace_on=_IDENTITY)


@scopes_disabled()
def with_areas_spelled(table: Table) -> Table:
    """Each row's grid area as the structure writes it, whatever its letter case."""
    areas = set(Responsibility.objects.values_list("grid_area", flat=True).distinct())
    spelled = {area.casefold(): area for area in sorted(areas, reverse=True)}
    column = table.derived(
        lambda area: area if area in areas else spelled.setdefault(area.casefold(), area), "grid_area"
    )
    return table.adding(grid_area=column)


def _subject(one: Responsibility) -> tuple[str, ...]:
    """What has one BRP at a time. A grid area has one difference, whichever retailer it is booked on."""
    return one.grid_area, one.type, "" if one.type == DIFFERENCE else one.retailer.casefold()


def _overlap(a: Responsibility, b: Responsibility) -> bool:
    return max(a.valid_from, b.valid_from) < min(a.valid_until or date.max, b.valid_until or date.max)
