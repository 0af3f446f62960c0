"""Carries over the metering points behind each provider's objects."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.imports import Stored
from portal.models import AuditEntry, Organisation
from portal.reading import Row, Table
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, refuse_any
from qualification.grouping.models import Assignment
from qualification.models import valid_on
from qualification.onboarding.objects import carry_agreement
from qualification.onboarding.people import NO_PARTY
from qualification.resources.revision import Revision
from qualification.resources.rules.conditions import nature
from qualification.resources.rules.history import on
from qualification.resources.rules.table import Entry
from qualification.resources.services import REVISED

CARRIED = audit.Event("resources.carried_over", gettext_noop("Carried over metering points: %(count)s"))


def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.party.lock()
    parties, today = by.participants().in_bulk(field_name="code"), day_of(at)
    given: dict[str, list[Row]] = {}
    for row in table.rows:
        given.setdefault(row["party"], []).append(row)
    counts, faults, warnings = Counter[str](), list[Refusal](), list[Refusal]()
    for code, rows in given.items():
        if (party := parties.get(code)) is None:
            faults.append(Refusal(NO_PARTY, {"code": code}, row=rows[0].number, column="party"))
            continue
        party.lock()
        entries = [Entry.of(row) for row in rows]
        if unplaced := list(_place(party, rows, entries, today)):
            faults += unplaced
            continue
        revision = Revision(party, entries, (), today)
        counts["same"] += revision.unchanged
        if not revision.members and not revision.points:
            continue
        # Its own reports are newer than anything that the TSO's former system knows.
        if _would_undo(revision) and AuditEntry.objects.filter(party=party, code=REVISED.code).exists():
            message = gettext_noop(
                "%(party)s reports its own metering points now, so what differs in its rows is left out"
            )
            warnings.append(Refusal(message, {"party": party.name}, "8(3)", rows[0].number))
            continue
        faults += [*_misfits(revision), *revision.faults(whole=not table.faults)]
        if faults or table.faults:
            continue
        message = gettext_noop("“%(object)s” is a new object, without a volume or a station group")
        news = {
            entry.object: entry.row
            for entry in revision.entries
            if entry.object and entry.object not in revision.former
        }
        warnings += [Refusal(message, {"object": name}, row=row) for name, row in news.items()]
        for brp in {entry.brp for entry in revision.entries}:
            carry_agreement(party, revision.brps[brp], by, at)
        revision.store(by, at, reassess=False)
        counts.update("changed" if revision.before(point) else "new" for point in revision.points)
        CARRIED.record(by=by, at=at, party=party, data={"count": len(revision.points)})
    refuse_any(faults)
    summary = gettext("Metering points: %(new)s new, %(changed)s changed, %(same)s unchanged.") % counts
    return Stored(summary, reverse("resources"), warnings)


def _would_undo(revision: Revision) -> bool:
    """Anything but listing the points of objects that have none."""
    unlisted = {entry.object for entry in revision.replaced}
    return any(entry.object not in unlisted or revision.before(entry.point) for entry in revision.entries)


def _place(party: Organisation, rows: list[Row], entries: list[Entry], today: date) -> Iterator[Refusal]:
    """Puts each entry whose row names a station group in that group's object."""
    inside: dict[str, dict[str, bool]] = {}
    assigned = Assignment.objects.filter(valid_on(today), party=party)
    for code, name, flexible in assigned.values_list("group__code", "object__name", "object__flexible"):
        inside.setdefault(code, {})[name] = flexible
    for row, entry in zip(rows, entries, strict=True):
        if not (code := row["station_group"]):
            continue
        units, args = inside.get(code, {}), {"code": code, "party": party.name, "object": entry.object}
        if not units:
            yield Refusal(
                gettext_noop("%(code)s is not a station group of %(party)s"),
                args,
                row=row.number,
                column="station_group",
            )
        elif entry.object and entry.object not in units:
            message = gettext_noop(
                "%(code)s has no object “%(object)s”. Give its volumes in the table of station groups first"
            )
            yield Refusal(message, args, row=row.number, column="object")
        elif not entry.object and len(units) > 1:
            message = gettext_noop("%(code)s has several objects. Name the one that each row is about")
            yield Refusal(message, args, row=row.number, column="object")
        else:
            entry.object = entry.object or next(iter(units))
            entry.flexible = units[entry.object]


def _misfits(revision: Revision) -> Iterator[Refusal]:
    """A point that differed from its object would take that out of its station group."""
    message = gettext_noop("The zone, BRP, kind or technology differs from that of “%(object)s”")
    shapes = {name: on(history, revision.day) for name, history in revision.former.items()}
    for entry in revision.entries:
        if (old := shapes.get(entry.object)) and (nature(old[0]), old[0].brp) != (nature(entry), entry.brp):
            yield Refusal(message, {"object": entry.object}, "8(2)", entry.row)
