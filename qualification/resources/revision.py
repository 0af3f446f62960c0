"""One dated change to a provider's metering points: what it touches, what stops it, and storing it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop as _
from django_scopes import scopes_disabled

from portal import bulk
from portal.access import Actor
from portal.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal
from portal.rules.zones import country
from qualification.resources import stored
from qualification.resources.models import MeteringPoint, ObjectPeriod, RegulatingObject, Resource
from qualification.resources.rules import conditions
from qualification.resources.rules.conditions import ASSIGNMENT, FLEXIBILITY, NO_FLEXIBILITY, by, first_row
from qualification.resources.rules.placing import place
from qualification.resources.rules.table import Entry


@dataclass(frozen=True)
class Change:
    """Of an object that existed before."""

    object: RegulatingObject
    before: ObjectPeriod
    after: ObjectPeriod | None  # none if it is removed
    equipment: bool


# Prequalification and grouping add to this. They run in the same transaction, and may refuse.
ON_CHANGE: list[Callable[[Sequence[Change], date, Actor, datetime], None]] = []


def end(rows: QuerySet[MeteringPoint] | QuerySet[ObjectPeriod], day: date) -> None:
    """A row that would be left without a day is dropped."""
    rows.filter(valid_from__gte=day).delete()
    rows.exclude(valid_until__lte=day).update(valid_until=day)


class Revision:
    """`entries` replace all that their points had, and the `removed` points end. The caller holds the TSO's lock."""

    def __init__(self, party: Organisation, entries: Sequence[Entry], removed: Collection[str], day: date) -> None:
        self.party, self.day, self.limits = party, day, stored.limits_on(day)
        self.units = {unit.name: unit for unit in RegulatingObject.objects.filter(party=party)}
        given = by(attrgetter("point"), entries)
        self.held = self._holders([*given, *removed])
        self.before = by(attrgetter("point"), stored.at_points(party, self.held))
        taken = {*self.units, *(entry.object for entry in entries)}
        for code, own in given.items():
            place(own, self.before.get(code, ()), taken, self.limits)
        self.points = {code: own for code, own in given.items() if not _same(own, self.before.get(code, ()))}
        self.unchanged = len(given) - len(self.points)
        self.ended = [code for code in (*self.points, *removed) if code in self.held]
        self.entries = [entry for own in self.points.values() for entry in own]
        self.limit_mw = self._limits_given(entries)
        self.members, self.former = self._members()
        codes = {entry.brp for own in (self.entries, *self.members.values()) for entry in own}
        self.brps = {brp.code: brp for brp in Organisation.objects.filter(tso=party.tso_id) if brp.code in codes}

    def _holders(self, codes: Collection[str]) -> dict[str, list[tuple[int, date]]]:
        """Who holds each point on the day or later, and from when."""
        held: dict[str, list[tuple[int, date]]] = {}
        with scopes_disabled():  # a point has one provider among all of them
            for chunk in stored.chunks(codes):
                points = MeteringPoint.objects.filter(code__in=chunk).exclude(valid_until__lte=self.day)
                for code, party_id, since in points.values_list("code", "party", "valid_from"):
                    held.setdefault(code, []).append((party_id, since))
        return held

    def _limits_given(self, entries: Sequence[Entry]) -> dict[str, Decimal]:
        given: dict[str, Decimal] = {}
        for entry in entries:
            if entry.flexible and entry.group_mw is not None:
                given[entry.object] = max(entry.group_mw, given.get(entry.object, entry.group_mw))
        return {name: mw for name, mw in given.items() if name not in self.units or self.units[name].limit_mw != mw}

    def _members(self) -> tuple[dict[str, list[Entry]], dict[str, list[Entry]]]:
        """The resources of each object that is touched, after the change and before it."""
        old = (entry for code in self.ended for entry in self.before.get(code, ()))
        names = {entry.object for entry in (*self.entries, *old)} - {""} | set(self.limit_mw)
        ids = [self.units[name].pk for name in names if name in self.units]
        resources = stored.newest(self.party)
        former = [entry for ids in stored.chunks(ids) for entry in stored.entries_of(resources.filter(object__in=ids))]
        ended = set(self.ended)
        members = by(attrgetter("object"), [*(entry for entry in former if entry.point not in ended), *self.entries])
        return {name: members.get(name, []) for name in sorted(names)}, by(attrgetter("object"), former)

    def faults(self, *, whole: bool = True) -> Iterator[Refusal]:
        """Unless the table is `whole`, a group's size and spread cannot be judged."""
        yield from self._holding_faults()
        in_rows = [fault for own in self.points.values() for fault in conditions.point_faults(own, self.limits)]
        in_rows += self._row_faults()
        yield from in_rows
        # A cell that is wrong in itself also differs from its object's others, and is named once.
        named = {(fault.row, fault.column) for fault in in_rows if fault.column in ("brp", "zone")}
        for name, members in self.members.items():
            found = self._object_faults(name, members, whole) if members else ()
            yield from (fault for fault in found if (fault.row, fault.column) not in named)
        ids = [self.units[name].pk for name in self.members if name in self.units]
        planned = Q(valid_from__gt=self.day) | Q(valid_until__gt=self.day)
        for chunk in stored.chunks(ids):
            later = ObjectPeriod.objects.filter(planned, object__in=chunk).values_list("object__name", flat=True)
            for name in later.distinct():
                message = _("“%(object)s” has a change announced for a later day. Date this one on that day or after")
                yield Refusal(message, {"object": name}, "8(3)", first_row(self.members[name]), "valid_from")

    def _holding_faults(self) -> Iterator[Refusal]:
        for code in self.ended:
            row, holders = first_row(self.points.get(code, ())), self.held[code]
            if any(party_id != self.party.pk for party_id, _since in holders):
                message = _("Metering point %(point)s belongs to another provider, which must remove it first")
                yield Refusal(message, {"point": code}, "8a(2)(d)", row, "metering_point")
            elif (latest := max(since for _party, since in holders)) > self.day:
                message = _("Metering point %(point)s changes on %(day)s. Date this change on that day or after")
                yield Refusal(message, {"point": code, "day": latest}, "8(3)", row, "valid_from")

    def _row_faults(self) -> Iterator[Refusal]:
        assert self.party.tso is not None
        home = self.party.tso.country
        # An applicant may name itself while it waits to become a BRP. No station group is formed until it is one.
        usable = {code for code, brp in self.brps.items() if brp == self.party or brp.is_brp(self.day)}
        for entry in self.entries:
            if entry.brp not in usable:
                message = _("%(brp)s is not the code of a balance responsible party on %(day)s")
                yield Refusal(message, {"brp": entry.brp, "day": self.day}, "88(1)", entry.row, "brp")
            if country(entry.zone) != home:
                message = _("%(zone)s is not one of your TSO's zones")
                yield Refusal(message, {"zone": entry.zone}, "9(1)", entry.row, "zone")

    def _object_faults(self, name: str, members: Sequence[Entry], whole: bool) -> Iterator[Refusal]:
        unit, row, terms = self.units.get(name), first_row(members), terms_for(self.day)
        flexible = unit.flexible if unit else members[0].flexible
        if any(entry.flexible != flexible for entry in members):
            message = _("“%(name)s” cannot name both a flexibility group and another regulating object")
            yield Refusal(message, {"name": name}, row=row, column="flexibility_group")
        elif not flexible:
            yield from conditions.object_faults(name, members)
        elif not terms[FLEXIBILITY]:
            yield Refusal(NO_FLEXIBILITY, {"edition": terms.name}, "8a(1)", row, "flexibility_group")
        else:
            yield from conditions.group_faults(name, members)
            # A customer may always leave. A group that falls below the least volume then cannot bid.
            if whole and (name in self.limit_mw or self._gains(name)):
                limit_mw = self.limit_mw.get(name, unit.limit_mw if unit else None)
                yield from conditions.volume_faults(name, members, limit_mw, self.limits)

    def _gains(self, name: str) -> bool:
        had = {(entry.equipment, entry.grid_area) for entry in self.former.get(name, ())}
        return any((entry.equipment, entry.grid_area) not in had for entry in self.members[name])

    def store(self, by: Actor, at: datetime) -> None:
        party, day = self.party, self.day
        self._store_objects(day_of(at))
        for chunk in stored.chunks(self.ended):
            end(MeteringPoint.objects.filter(party=party, code__in=chunk), day)
        for codes in stored.chunks(self.points):
            self._store_points(codes)
        before: dict[int, ObjectPeriod] = {}
        for ids in stored.chunks(self.units[name].pk for name in self.former):
            periods = ObjectPeriod.objects.filter(object__in=ids, valid_until=None)
            before |= {period.object_id: period for period in periods}
            end(periods, day)
        after = {
            name: stored.period_of(self.units[name], members, self.brps, day)
            for name, members in self.members.items()
            if members
        }
        ObjectPeriod.objects.bulk_create(after.values())
        changes = [
            Change(self.units[name], before[self.units[name].pk], after.get(name), _equipment(was) != _equipment(now))
            for name, was in self.former.items()
            for now in [self.members[name]]
        ]
        for handler in ON_CHANGE if changes else ():
            handler(changes, day, by, at)

    def _store_objects(self, today: date) -> None:
        assign_by, new = terms_for(today)[ASSIGNMENT].after(today), []
        for name, members in self.members.items():
            unit = self.units.get(name)
            if unit is None:
                unit = RegulatingObject(party=self.party, name=name, flexible=members[0].flexible, assign_by=assign_by)
                unit.limit_mw, self.units[name] = self.limit_mw.get(name), unit
                new.append(unit)
            elif name in self.limit_mw or name not in self.former:
                unit.limit_mw = self.limit_mw.get(name, unit.limit_mw)
                unit.assign_by = unit.assign_by if name in self.former else assign_by
                unit.save()
        RegulatingObject.objects.bulk_create(new)

    def _store_points(self, codes: Sequence[str]) -> None:
        party_id, firsts = self.party.pk, (self.points[code][0] for code in codes)
        bulk.insert(
            MeteringPoint,
            ("party", "code", "zone", "brp", "grid_area", "valid_from"),
            ((party_id, e.point, e.zone, self.brps[e.brp].pk, e.grid_area, self.day) for e in firsts),
        )
        ids = dict(MeteringPoint.objects.filter(code__in=codes, valid_until=None).values_list("code", "pk"))
        units = {name: unit.pk for name, unit in self.units.items()}
        bulk.insert(
            Resource,
            ("party", "point", "object", "name", "kind", "technology", "up_mw", "down_mw"),
            (
                (party_id, ids[code], units.get(e.object), e.name, e.kind, e.technology, e.up_mw, e.down_mw)
                for code in codes
                for e in self.points[code]
            ),
        )


def _same(new: Sequence[Entry], old: Sequence[Entry]) -> bool:
    return len(new) == len(old) and sorted(entry.content for entry in new) == sorted(entry.content for entry in old)


def _equipment(entries: Sequence[Entry]) -> list[tuple[object, ...]]:
    return sorted(entry.equipment for entry in entries)
