"""A provider reports new, changed and removed resources, and changes of BRP (Art. 8(3))."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import count

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Table
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.models import valid_on
from qualification.resources import agreements, stored
from qualification.resources.models import Agreement, MeteringPoint, ObjectPeriod, RegulatingObject, Resource
from qualification.resources.revision import Revision
from qualification.resources.rules import packing
from qualification.resources.rules.conditions import ASSIGNMENT, FLEXIBILITY, NO_FLEXIBILITY
from qualification.resources.rules.history import likes
from qualification.resources.rules.table import Entry

REVISED = audit.Event(
    "resources.revised",
    gettext_noop("Reported metering points from %(day)s: %(given)s new or changed, %(gone)s removed"),
)
BRP_CHANGED = audit.Event("object.brp_changed", gettext_noop("Gave %(object)s the BRP %(brp)s from %(day)s"))
REMOVED = audit.Event("object.removed", gettext_noop("Removed %(object)s from %(day)s"))
PACKED = audit.Event("resources.packed", gettext_noop("Packed %(resources)s resources into %(groups)s groups"))
BRP_GAINS = gettext_noop("Metering points of %(party)s that are in your balance responsibility from %(day)s: %(count)s")
BRP_LOSES = gettext_noop("Metering points of %(party)s that have another BRP than you from %(day)s: %(count)s")


def begin(by: Actor) -> None:
    """Providers take turns, since two may claim the same metering point."""
    by.require(TRADERS)
    assert by.party.tso is not None
    by.party.tso.lock()
    by.party.lock()


def _too_early(day: date, at: datetime, row: int | None = None) -> list[Refusal]:
    message = gettext_noop("A change holds from today or later, and %(day)s has passed")
    return [Refusal(message, {"day": day}, "8(3)", row, "valid_from")] if day < day_of(at) else []


def _tell_brps(revision: Revision, at: datetime) -> None:
    """Of the points that move from one to another."""
    pairs = [(old[0].brp, own[0].brp) for code, own in revision.points.items() if (old := revision.before(code))]
    moves = [pair for pair in pairs if pair[0] != pair[1]]
    for side, message in enumerate((BRP_LOSES, BRP_GAINS)):
        counts = Counter(move[side] for move in moves)
        for brp in Organisation.objects.filter(code__in=counts).exclude(pk=revision.party.pk):
            args = {"party": revision.party, "count": counts[brp.code], "day": revision.day}
            with scopes_disabled():
                notices.notify(
                    brp, message, args, kind=notices.Kind.BRP, at=at, url=reverse("responsibility"), article="88(1)"
                )


def _store(revision: Revision, by: Actor, at: datetime) -> list[Refusal]:
    """Gives the warnings."""
    revision.store(by, at)
    if revision.now and not revision.restoring:
        data = {"day": revision.day, "given": len(revision.points), "gone": len(revision.removed)}
        REVISED.record(by=by, at=at, data=data)
    _tell_brps(revision, at)
    message = gettext_noop("%(brp)s must confirm that it is your BRP before these resources can join a station group")
    return [
        Refusal(message, {"brp": brp.name}, agreements.ARTICLE)
        for code, brp in revision.brps.items()
        if brp != by.party and any(entry.brp == code for entry in revision.entries)
        if agreements.ask(brp=brp, by=by, at=at).state != Agreement.State.CONFIRMED
    ]


def revise(
    entries: Sequence[Entry], removed: Collection[str], day: date, by: Actor, at: datetime, restoring: bool = False
) -> None:
    """The caller has called `begin`."""
    revision = Revision(by.party, entries, removed, day, restoring)
    refuse_any(revision.faults())
    _store(revision, by, at)


@transaction.atomic
def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    """The rows of each day are one change, and the days are taken in order."""
    begin(by)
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
        changed = sum(bool(revision.before(code)) for code in revision.points)
        counts["new"] += len(revision.points) - changed
        counts["changed"] += changed
        counts["same"] += revision.unchanged
        counts["loose"] += sum(not entry.object for entry in entries)
    refuse_any(faults)
    summary = gettext("Metering points: %(new)s new, %(changed)s changed, %(same)s unchanged.")
    if counts["loose"]:
        summary += " " + gettext("Resources that wait to be packed into flexibility groups: %(loose)s.")
    return Stored(summary % counts, reverse("resources" if counts["loose"] else "objects"), warnings)


def _gone(day: date) -> Refused:
    message = gettext_noop(
        "That is not among your resources on %(day)s. It starts later, or has been changed or removed"
    )
    return Refused(Refusal(message, {"day": day}, "8(3)"))


def _beside(resource: Resource, day: date, by: Actor) -> list[Entry]:
    """The other resources behind its point on that day."""
    siblings = Resource.objects.filter(party=by.party, point=resource.point_id).order_by("pk")
    ids, present = list(siblings.values_list("pk", flat=True)), []
    if resource.pk in ids:
        then = stored.entries_of(siblings)
        present = stored.at_points(by.party, [then[0].point], day)
    if not present or (own := likes(then, present).get(ids.index(resource.pk))) is None:
        raise _gone(day)
    return present[:own] + present[own + 1 :]


@transaction.atomic
def save_resource(*, entry: Entry, replaces: Resource | None = None, day: date, by: Actor, at: datetime) -> None:
    """Adds a resource to its metering point. What it says of the point holds for the point's other resources too."""
    begin(by)
    refuse_any(_too_early(day, at))
    if replaces is None:
        others = stored.at_points(by.party, [entry.point], day)
    else:
        point = {"zone": entry.zone, "brp": entry.brp, "grid_area": entry.grid_area}
        others = [replace(other, **point) for other in _beside(replaces, day, by)]  # type: ignore[arg-type]
        if not Resource.objects.filter(pk=replaces.pk, point__in=MeteringPoint.objects.filter(valid_on(day))).exists():
            # The form's other values would undo, or bring forward, an announced change.
            message = gettext_noop(
                "The resource has other values on %(day)s. Open its row for that day under Resources"
            )
            raise Refused(Refusal(message, {"day": day}, "8(3)", column="valid_from"))
    revise([*others, entry], (), day, by, at)


@transaction.atomic
def remove_resource(*, resource: Resource, day: date, by: Actor, at: datetime) -> None:
    begin(by)
    refuse_any(_too_early(day, at))
    staying = _beside(resource, day, by)
    revise(staying, () if staying else [resource.point.code], day, by, at)


def behind(unit: RegulatingObject, day: date) -> list[Entry]:
    """The object's resources on that day, and whatever else is behind their points."""
    entries = stored.at_points(unit.party, stored.points_in(unit.party, [unit.pk], day), day)
    codes = {entry.point for entry in entries if entry.object == unit.name}
    return [entry for entry in entries if entry.point in codes]


@transaction.atomic
def remove_object(*, unit: RegulatingObject, day: date, by: Actor, at: datetime) -> None:
    """Also of the resources that were to join it later."""
    begin(by)
    refuse_any(_too_early(day, at))
    ahead = ObjectPeriod.objects.filter(object=unit).exclude(valid_until__lte=day).order_by("valid_from")
    if not ahead.exists():
        raise _gone(day)
    while period := ahead.first():
        entries = behind(unit, since := max(day, period.valid_from))
        staying = [entry for entry in entries if entry.object != unit.name]
        revise(staying, {entry.point for entry in entries} - {entry.point for entry in staying}, since, by, at)
        assert not ahead.filter(valid_on(since)).exists()
    REMOVED.record(by=by, at=at, subject=unit, data={"object": unit.name, "day": day})


@transaction.atomic
def change_brp(*, unit: RegulatingObject, brp: Organisation, day: date, by: Actor, at: datetime) -> None:
    """For each of the object's metering points, and so for whatever else is behind them."""
    begin(by)
    refuse_any(_too_early(day, at))
    if not (entries := behind(unit, day)):
        raise _gone(day)
    if entries[0].brp == brp.code:
        message = gettext_noop("%(brp)s is its BRP on %(day)s already")
        raise Refused(Refusal(message, {"brp": brp.name, "day": day}, column="brp"))
    revise([replace(entry, brp=brp.code) for entry in entries], (), day, by, at)
    BRP_CHANGED.record(by=by, at=at, subject=unit, data={"object": unit.name, "brp": brp.name, "day": day})


def loose(party: Organisation, today: date) -> QuerySet[Resource]:
    """The resources that wait to be packed, and have no change announced."""
    return Resource.objects.filter(party=party, object=None, point__valid_from__lte=today, point__valid_until=None)


def propose_packing(party: Organisation, today: date) -> packing.Packing:
    if not (terms := terms_for(today))[FLEXIBILITY]:
        raise Refused(Refusal(NO_FLEXIBILITY, {"edition": terms.name}, "8a(1)"))
    return packing.pack(stored.entries_of(loose(party, today)), stored.limits_on(today))


@transaction.atomic
def pack(*, prefix: str, by: Actor, at: datetime) -> packing.Packing:
    """The resources have never been in the market, so they join their groups without a new period."""
    begin(by)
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
