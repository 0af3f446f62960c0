"""A provider reports new, changed and removed resources, and changes of BRP (Art. 8(3))."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import count

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from portal import audit
from portal.access import TRADERS, Actor
from portal.clock import terms_for
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Table
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.resources import agreements, stored
from qualification.resources.models import Agreement, ObjectPeriod, RegulatingObject, Resource
from qualification.resources.revision import Revision
from qualification.resources.rules import packing
from qualification.resources.rules.conditions import ASSIGNMENT, FLEXIBILITY, NO_FLEXIBILITY
from qualification.resources.rules.table import Entry

REVISED = audit.Event(
    "resources.revised",
    gettext_noop("Reported metering points from %(day)s: %(given)s new or changed, %(gone)s removed"),
)
BRP_CHANGED = audit.Event("object.brp_changed", gettext_noop("Gave %(object)s the BRP %(brp)s from %(day)s"))
REMOVED = audit.Event("object.removed", gettext_noop("Removed %(object)s from %(day)s"))
PACKED = audit.Event("resources.packed", gettext_noop("Packed %(resources)s resources into %(groups)s groups"))


def _begin(by: Actor) -> None:
    """Providers take turns, since two may claim the same metering point."""
    by.require(TRADERS)
    assert by.party.tso is not None
    by.party.tso.lock()
    by.party.lock()


def _too_early(day: date, at: datetime, row: int | None = None) -> list[Refusal]:
    message = gettext_noop("A change holds from today or later, and %(day)s has passed")
    return [Refusal(message, {"day": day}, "8(3)", row, "valid_from")] if day < day_of(at) else []


def _store(revision: Revision, by: Actor, at: datetime) -> list[Refusal]:
    """Gives the warnings."""
    revision.store(by, at)
    if revision.points or revision.ended:
        gone = len(set(revision.ended) - set(revision.points))
        REVISED.record(by=by, at=at, data={"day": revision.day, "given": len(revision.points), "gone": gone})
    message = gettext_noop("%(brp)s must confirm that it is your BRP before these resources can join a station group")
    return [
        Refusal(message, {"brp": brp.name}, agreements.ARTICLE)
        for code, brp in revision.brps.items()
        if brp != by.party and any(entry.brp == code for entry in revision.entries)
        if agreements.ask(brp=brp, by=by, at=at).state != Agreement.State.CONFIRMED
    ]


def _revise(entries: Sequence[Entry], removed: Collection[str], day: date, by: Actor, at: datetime) -> None:
    refuse_any(_too_early(day, at))
    revision = Revision(by.party, entries, removed, day)
    refuse_any(revision.faults())
    _store(revision, by, at)


@transaction.atomic
def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    """The rows of each day are one change, and the days are taken in order."""
    _begin(by)
    days: dict[date, list[Entry]] = {}
    for row in table.rows:
        days.setdefault(row["valid_from"] or day_of(at), []).append(Entry.of(row))
    faults: list[Refusal] = []
    warnings: list[Refusal] = []
    counts = dict.fromkeys(("new", "changed", "same", "loose"), 0)
    for day, entries in sorted(days.items()):
        revision = Revision(by.party, entries, (), day)
        faults += [*_too_early(day, at, entries[0].row), *revision.faults(whole=not table.faults)]
        if not (faults or table.faults):
            warnings += _store(revision, by, at)
        counts["new"] += len(revision.points) - len(revision.ended)
        counts["changed"] += len(revision.ended)
        counts["same"] += revision.unchanged
        counts["loose"] += sum(not entry.object for entry in entries)
    refuse_any(faults)
    summary = _("Metering points: %(new)s new, %(changed)s changed, %(same)s unchanged.")
    if counts["loose"]:
        summary += " " + _("Resources that wait to be packed into flexibility groups: %(loose)s.")
    return Stored(summary % counts, reverse("resources" if counts["loose"] else "objects"), warnings)


def _without(by: Actor, leaving: QuerySet[Resource]) -> tuple[list[Entry], set[str]]:
    """The other resources behind the same points, and the points that would be left with none."""
    codes = set(leaving.values_list("point__code", flat=True))
    if not codes:
        raise Refused(Refusal(gettext_noop("That has been changed or removed meanwhile. Open it again")))
    others = stored.newest(by.party).filter(point__in=leaving.values("point")).exclude(pk__in=leaving)
    staying = stored.entries_of(others)
    return staying, codes - {entry.point for entry in staying}


@transaction.atomic
def save_resource(*, entry: Entry, replaces: Resource | None = None, day: date, by: Actor, at: datetime) -> None:
    """Adds a resource to its metering point. What it says of the point holds for the point's other resources too."""
    _begin(by)
    if replaces is None:
        others = stored.at_points(by.party, [entry.point])
    else:
        others = _without(by, stored.newest(by.party).filter(pk=replaces.pk))[0]
        others = [replace(other, zone=entry.zone, brp=entry.brp, grid_area=entry.grid_area) for other in others]
    _revise([*others, entry], (), day, by, at)


@transaction.atomic
def remove_resource(*, resource: Resource, day: date, by: Actor, at: datetime) -> None:
    _begin(by)
    _revise(*_without(by, stored.newest(by.party).filter(pk=resource.pk)), day, by, at)


@transaction.atomic
def remove_object(*, unit: RegulatingObject, day: date, by: Actor, at: datetime) -> None:
    _begin(by)
    _revise(*_without(by, stored.newest(by.party).filter(object=unit)), day, by, at)
    REMOVED.record(by=by, at=at, subject=unit, data={"object": unit.name, "day": day})


@transaction.atomic
def change_brp(*, unit: RegulatingObject, brp: Organisation, day: date, by: Actor, at: datetime) -> None:
    """For each of the object's metering points, and so for whatever else is behind them."""
    _begin(by)
    own = stored.newest(by.party).filter(object=unit)
    entries = [*stored.entries_of(own), *_without(by, own)[0]]
    _revise([replace(entry, brp=brp.code) for entry in entries], (), day, by, at)
    BRP_CHANGED.record(by=by, at=at, subject=unit, data={"object": unit.name, "brp": brp.name, "day": day})


def loose(party: Organisation, today: date) -> QuerySet[Resource]:
    """The resources that wait to be packed."""
    return stored.newest(party).filter(object=None, point__valid_from__lte=today)


def propose_packing(party: Organisation, today: date) -> packing.Packing:
    if not (terms := terms_for(today))[FLEXIBILITY]:
        raise Refused(Refusal(NO_FLEXIBILITY, {"edition": terms.name}, "8a(1)"))
    return packing.pack(stored.entries_of(loose(party, today)), stored.limits_on(today))


@transaction.atomic
def pack(*, prefix: str, by: Actor, at: datetime) -> packing.Packing:
    """The resources have never been in the market, so they join their groups without a new period."""
    _begin(by)
    party, today = by.party, day_of(at)
    packed = propose_packing(party, today)
    if not packed.groups:
        raise Refused(Refusal(gettext_noop("The waiting resources make no valid flexibility group"), {}, "8a(2)"))
    taken = set(RegulatingObject.objects.filter(party=party).values_list("name", flat=True))
    numbers, assign_by = count(1), terms_for(today)[ASSIGNMENT].after(today)
    units = []
    for group in packed.groups:
        name = next(name for n in numbers if (name := f"{prefix} {group[0].zone} {n:03}") not in taken)
        units.append(RegulatingObject(party=party, name=name, flexible=True, assign_by=assign_by))
    RegulatingObject.objects.bulk_create(units)
    ids: dict[str, list[int]] = {}
    for code, pk in loose(party, today).values_list("point__code", "pk"):
        ids.setdefault(code, []).append(pk)
    brps = Organisation.objects.in_bulk({group[0].brp for group in packed.groups}, field_name="code")
    for unit, group in zip(units, packed.groups, strict=True):
        members = [pk for code in {entry.point for entry in group} for pk in ids[code]]
        Resource.objects.filter(pk__in=members).update(object=unit)
    ObjectPeriod.objects.bulk_create(
        stored.period_of(unit, group, brps, today) for unit, group in zip(units, packed.groups, strict=True)
    )
    PACKED.record(by=by, at=at, data={"resources": sum(map(len, packed.groups)), "groups": len(units)})
    return packed
