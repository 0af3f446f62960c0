"""One dated change to a provider's metering points: what it touches, what stops it, and storing it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import DAY, day_of
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal
from portal.rules.zones import country
from portal.storage import bulk
from qualification.resources import stored
from qualification.resources.models import MeteringPoint, ObjectPeriod, RegulatingObject, Resource
from qualification.resources.rules import conditions, history
from qualification.resources.rules.conditions import ASSIGNMENT, FLEXIBILITY, NO_FLEXIBILITY, by, first_row
from qualification.resources.rules.history import History, on, same, spans
from qualification.resources.rules.placing import place
from qualification.resources.rules.table import Entry


@dataclass(frozen=True)
class Change:
    """Of an object that existed before."""

    object: RegulatingObject
    brp: Organisation | None  # its BRP on the day, if this change gave it that
    nature: bool  # this change gave it another zone, kind or technology
    equipment_on: date | None  # the first day on which this change gives it other equipment
    equipment_days: Collection[date]  # all the days, from this change's on, on which its equipment now changes
    cancelled_days: Collection[date]  # those on which it no longer does


# Prequalification and grouping add to this. They run in the same transaction, and may refuse.
ON_CHANGE: list[Callable[[Sequence[Change], date, Actor, datetime], None]] = []


def end(rows: QuerySet[Any], day: date) -> None:
    """A row that would be left without a day is dropped."""
    rows.filter(valid_from__gte=day).delete()
    rows.exclude(valid_until__lte=day).update(valid_until=day)


class Revision:
    """From `day`, `entries` replace all that their points had, and the `removed` points end.

    Changes that are announced for later days follow on top. One that is `restoring` cancels such a change.
    The caller holds the TSO's lock.
    """

    def __init__(
        self,
        party: Organisation,
        entries: Sequence[Entry],
        removed: Collection[str],
        day: date,
        restoring: bool = False,
    ) -> None:
        self.party, self.day, self.restoring, self.limits = party, day, restoring, stored.limits_on(day)
        self.units = {unit.name: unit for unit in RegulatingObject.objects.filter(party=party)}
        given = by(attrgetter("point"), entries)
        self.was = stored.histories(party, [*given, *removed], day - DAY)
        taken = {*self.units, *(entry.object for entry in entries)}
        for code, own in () if restoring else given.items():
            known = (entry for version in reversed(self.was.get(code, {}).values()) for entry in version)
            place(own, self.before(code) or list(known), taken, self.limits)
        self.points = {code: own for code, own in given.items() if not same(own, self.before(code))}
        self.unchanged = len(given) - len(self.points)
        self.entries = [entry for own in self.points.values() for entry in own]
        self.limit_mw = self._limits_given(entries)
        self.removed = [code for code in removed if self.before(code)]
        self._load_objects()
        self.former = history.by_object(self.was)
        listed = {entry.object for entry in self.entries if not entry.stands_in}
        self.replaced = [e for name in listed for e in on(self.former.get(name, {}), day) if e.stands_in]
        self._rebase()
        codes = {
            entry.brp for own in (*self.now.values(), *self.members.values()) for at in own.values() for entry in at
        }
        self.brps = {brp.code: brp for brp in Organisation.objects.filter(tso=party.tso_id) if brp.code in codes}

    def before(self, code: str) -> list[Entry]:
        """What the point had on the day."""
        return on(self.was[code], self.day) if code in self.was else []

    def _load_objects(self) -> None:
        """Reads all the points of the objects that are touched, and of those that share a point with them."""
        names, read = {entry.object for entry in self.entries} | set(self.limit_mw), set[str]()
        found = {code: self.was[code] for code in (*self.points, *self.removed) if code in self.was}
        touched = dict(found)
        while names := (names | {e.object for own in found.values() for at in own.values() for e in at}) - read:
            read |= names
            ids = [self.units[name].pk for name in names if name in self.units]
            codes = stored.points_in(self.party, ids, self.day - DAY) - touched.keys()
            found = {code: self.was[code] for code in codes if code in self.was}
            found |= stored.histories(self.party, codes - found.keys(), self.day - DAY)
            touched |= found
        self.was = touched

    def _rebase(self) -> None:
        """Works out the new histories: `now` of the points that change, and `members` of their objects."""
        ended = (*self.removed, *(entry.point for entry in self.replaced))
        edits: dict[str, list[history.Entry]] = {code: [] for code in ended}
        edits.update(self.points)
        points = self.was | {
            code: history.rebased(self.was.get(code, {}), self.day, own) for code, own in edits.items()
        }
        members = history.by_object(points)
        if any(since > self.day for own in self.was.values() for since in own):
            for name, own in members.items():
                history.align(points, self.former.get(name, {}), own, self.day)
            members = history.by_object(points)
        self.now = {code: own for code, own in points.items() if own is not self.was.get(code)}
        versions = (at for code, own in self.now.items() for at in (*own.values(), *self.was.get(code, {}).values()))
        names = {entry.object for at in versions for entry in at} - {""} | set(self.limit_mw)
        self.members = {name: members.get(name, {}) for name in sorted(names)}

    def _limits_given(self, entries: Sequence[Entry]) -> dict[str, Decimal]:
        given: dict[str, Decimal] = {}
        for entry in entries:
            if entry.flexible and entry.group_mw is not None:
                given[entry.object] = max(entry.group_mw, given.get(entry.object, entry.group_mw))
        return {name: mw for name, mw in given.items() if name not in self.units or self.units[name].limit_mw != mw}

    def faults(self, *, whole: bool = True) -> Iterator[Refusal]:
        """Unless the table is `whole`, a group's size and spread cannot be judged."""
        found = [fault for own in self.points.values() for fault in conditions.point_faults(own, self.limits)]
        found += self._row_faults()
        # A cell that is wrong in itself also differs from its object's others, and is named once.
        named = {(fault.row, fault.column) for fault in found if fault.column in ("brp", "zone")}
        for name, own in self.members.items():
            faults = self._object_faults(name, self.day, whole) if on(own, self.day) else ()
            found += [fault for fault in faults if (fault.row, fault.column) not in named]
        yield from self._holding_faults()
        yield from found
        if whole:
            yield from self._listing_faults()
        if whole and not found:
            yield from self._later_faults()

    def _holding_faults(self) -> Iterator[Refusal]:
        message = gettext_noop("Metering point %(point)s belongs to another provider, which must remove it first")
        with scopes_disabled():  # a point has one provider among all of them
            others = MeteringPoint.objects.exclude(party=self.party).exclude(valid_until__lte=self.day)
        for chunk in stored.chunks(self.points):
            clashes = {
                code
                for code, first, until in others.filter(code__in=chunk).values_list("code", "valid_from", "valid_until")
                for since, to, _own in spans(self.now[code])
                if since < (until or date.max) and first < (to or date.max)
            }
            for code in sorted(clashes):
                yield Refusal(message, {"point": code}, "8a(2)(d)", first_row(self.points[code]), "metering_point")

    def _listing_faults(self) -> Iterator[Refusal]:
        """A part of an object's points must not pass for all of them, since its volumes would fall."""
        message = gettext_noop(
            "“%(object)s” was carried over with %(up)s MW up and %(down)s MW down, and these points have less. "
            "List all of its points in one table"
        )
        for entry in self.replaced:
            members = on(self.members[entry.object], self.day)
            up, down = conditions.totals(members)
            if up < entry.up_mw or down < entry.down_mw:
                args = {"object": entry.object, "up": plain(entry.up_mw), "down": plain(entry.down_mw)}
                yield Refusal(message, args, "8(3)", first_row(members))

    def _later_faults(self) -> Iterator[Refusal]:
        """Those of the first later day that this change would break."""
        found: dict[date, list[Refusal]] = {}
        for own in self.now.values():
            for day in (day for day in own if day > self.day and own[day]):
                found.setdefault(day, []).extend(conditions.point_faults(own[day], self.limits))
        for name, own in self.members.items():
            for day in (day for day in own if day > self.day and own[day]):
                found.setdefault(day, []).extend(self._object_faults(name, day, True))
        if broken := [day for day, faults in found.items() if faults]:
            message = gettext_noop(
                "This does not fit with the change that is announced for %(day)s. Cancel that one first"
            )
            yield Refusal(message, {"day": min(broken)}, "8(3)", found[min(broken)][0].row, "valid_from")
            yield from found[min(broken)]

    def _row_faults(self) -> Iterator[Refusal]:
        assert self.party.tso is not None
        home = self.party.tso.country
        # An applicant may name itself while it waits to become a BRP. No station group is formed until it is one.
        usable = {code for code, brp in self.brps.items() if brp == self.party or brp.is_brp(self.day)}
        for entry in self.entries:
            if entry.brp not in usable:
                message = gettext_noop("%(brp)s is not the code of a balance responsible party on %(day)s")
                yield Refusal(message, {"brp": entry.brp, "day": self.day}, "88(1)", entry.row, "brp")
            if country(entry.zone) != home:
                message = gettext_noop("%(zone)s is not one of your TSO's zones")
                yield Refusal(message, {"zone": entry.zone}, "9(1)", entry.row, "zone")

    def _object_faults(self, name: str, day: date, whole: bool) -> Iterator[Refusal]:
        members = on(self.members[name], day)
        unit, row, terms = self.units.get(name), first_row(members), terms_for(day)
        flexible = unit.flexible if unit else members[0].flexible
        if any(entry.flexible != flexible for entry in members):
            message = gettext_noop("“%(name)s” cannot name both a flexibility group and another regulating object")
            yield Refusal(message, {"name": name}, row=row, column="flexibility_group")
        elif not flexible:
            yield from conditions.object_faults(name, members)
        elif not terms[FLEXIBILITY]:
            yield Refusal(NO_FLEXIBILITY, {"edition": terms.name}, "8a(1)", row, "flexibility_group")
        else:
            yield from conditions.group_faults(name, members)
            # A customer may always leave. A group that falls below the least volume then cannot bid.
            if whole and not members[0].stands_in and (name in self.limit_mw or self._gains(name, day)):
                limit_mw = self.limit_mw.get(name, unit.limit_mw if unit else None)
                yield from conditions.excess_faults(name, members, limit_mw, self.limits)
                if day == self.day and not self.restoring:
                    yield from conditions.volume_faults(name, members, limit_mw, self.limits)

    def _gains(self, name: str, day: date) -> bool:
        had = {(entry.equipment, entry.grid_area) for entry in on(self.former.get(name, {}), day)}
        return any((entry.equipment, entry.grid_area) not in had for entry in on(self.members[name], day))

    def store(self, by: Actor, at: datetime, *, reassess: bool = True) -> None:
        self._store_objects(day_of(at))
        for codes in stored.chunks(self.now):
            self._store_points(codes)
        for names in stored.chunks(self.members):
            self._store_periods(names)
        changes = [self._change(name, day_of(at), reassess) for name in self.members if name in self.former]
        for handler in ON_CHANGE if changes else ():
            handler(changes, self.day, by, at)

    def _change(self, name: str, today: date, reassess: bool) -> Change:
        old, new = on(self.former[name], self.day), on(self.members[name], self.day)
        had, has = _equipment_days(self.former[name]), _equipment_days(self.members[name])
        reported = has - had
        # What held before may have begun on this very day, and then the history does not show the change.
        traceless = self.day == today or not on(self.members[name], self.day - DAY)
        if _other_equipment(old, new) and (self.day in has or traceless):
            reported.add(self.day)
        return Change(
            self.units[name],
            brp=self.brps[new[0].brp] if old and new and old[0].brp != new[0].brp else None,
            nature=bool(old and new) and conditions.nature(old[0]) != conditions.nature(new[0]),
            equipment_on=min(reported, default=None) if reassess else None,
            equipment_days=has,
            cancelled_days={day for day in had - has if day > today},
        )

    def _store_objects(self, today: date) -> None:
        assign_by, new = terms_for(today)[ASSIGNMENT].after(today), []
        for name, own in self.members.items():
            unit = self.units.get(name)
            if unit is None:
                flexible = on(own, self.day)[0].flexible
                unit = RegulatingObject(party=self.party, name=name, flexible=flexible, assign_by=assign_by)
                unit.limit_mw, self.units[name] = self.limit_mw.get(name), unit
                new.append(unit)
            elif name in self.limit_mw or name not in self.former:
                unit.limit_mw = self.limit_mw.get(name, unit.limit_mw)
                unit.assign_by = unit.assign_by if name in self.former else assign_by
                unit.save()
        RegulatingObject.objects.bulk_create(new)

    def _store_points(self, codes: Sequence[str]) -> None:
        points, party_id = MeteringPoint.objects.filter(party=self.party), self.party.pk
        end(points.filter(code__in=[code for code in codes if code in self.was]), self.day)
        new, going_on = [], dict[date | None, list[str]]()
        for code in codes:
            for since, until, own in spans(self.now[code]):
                if since >= self.day:
                    new.append((since, until, own))
                elif until != self.day:
                    going_on.setdefault(until, []).append(code)
        for until, some in going_on.items():
            points.filter(code__in=some, valid_until=self.day).update(valid_until=until)
        bulk.insert(
            MeteringPoint,
            ("party", "code", "zone", "brp", "grid_area", "valid_from", "valid_until"),
            (
                (party_id, e.point, e.zone, self.brps[e.brp].pk, e.grid_area, since, until)
                for since, until, (e, *_others) in new
            ),
        )
        made = points.filter(code__in=codes, valid_from__gte=self.day).values_list("code", "valid_from", "pk")
        ids = {(code, since): pk for code, since, pk in made}
        units = {name: unit.pk for name, unit in self.units.items()}
        bulk.insert(
            Resource,
            ("party", "point", "object", "name", "kind", "technology", "up_mw", "down_mw"),
            (
                (party_id, ids[e.point, since], units.get(e.object), e.name, e.kind, e.technology, e.up_mw, e.down_mw)
                for since, _until, own in new
                for e in own
            ),
        )

    def _store_periods(self, names: Sequence[str]) -> None:
        periods = ObjectPeriod.objects.filter(object__in=[self.units[name] for name in names if name in self.former])
        end(periods, self.day)
        new = []
        for name in names:
            unit = self.units[name]
            for since, until, members in spans(self.members[name]):
                earlier = ObjectPeriod.objects.filter(object=unit, valid_until=self.day) if since < self.day else None
                # Resources that were packed today are older than their group, which then has no period to go on.
                if until != self.day and not (earlier is not None and earlier.update(valid_until=until)):
                    new.append(stored.period_of(unit, members, self.brps, max(since, self.day), until))
        ObjectPeriod.objects.bulk_create(new)


def _other_equipment(old: Sequence[Entry], new: Sequence[Entry]) -> bool:
    """Listing the points of a carried-over object changes nothing in it."""
    if not (old and new) or old[0].stands_in != new[0].stands_in:
        return False
    return sorted(entry.equipment for entry in old) != sorted(entry.equipment for entry in new)


def _equipment_days(members: History) -> set[date]:
    present = [(day, own) for day, own in members.items() if own]
    return {day for (_before, old), (day, new) in pairwise(present) if _other_equipment(old, new)}
