"""What a provider's change to an object does to its station group."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.rules.markettime import DAY, day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases.services import CASEWORKERS
from qualification.grouping import volumes
from qualification.grouping.models import Assignment, Regrouping
from qualification.models import GroupPeriod, StationGroup, holding
from qualification.resources.agreements import brp_faults, is_confirmed
from qualification.resources.models import ObjectPeriod
from qualification.resources.queries import periods_from, removed_objects
from qualification.resources.revision import Change, end
from qualification.resources.rules.conditions import ASSIGNMENT

LEFT = audit.Event(
    "object.unassigned",
    gettext_noop("%(object)s no longer fits %(group)s from %(day)s, and needs another station group"),
)
STAYS = audit.Event("object.stays", gettext_noop("%(object)s stays in %(group)s after all, also from %(day)s"))


def follow_changes(changes: Sequence[Change], day: date, by: Actor, at: datetime) -> None:
    """A group takes a new BRP if all its objects do. An object that no longer fits leaves, and staff assign it anew."""
    party, changed = changes[0].object.party, {change.object.pk: change for change in changes}
    ahead = Assignment.objects.filter(party=party).exclude(valid_until__lt=day)
    groups = set(ahead.filter(object__in=changed).values_list("group", flat=True))
    if not groups:
        return
    fitting = _Fitting(groups, changed, day)
    brps = {change.brp for change in changes if change.brp and fitting.in_market(change.object.pk)}
    refuse_any(fault for brp in brps for fault in brp_faults(party, brp, day, is_confirmed(party, brp)))
    fitting.work_out()
    groups |= fitting.store(by, at)
    if day == day_of(at):
        release_removed(day, at)
    volumes.rebuild(StationGroup.objects.filter(pk__in=groups), day, at)


def release_removed(today: date, at: datetime) -> None:
    """An object keeps its station group until its removal takes effect, so that this can be cancelled."""
    end(Assignment.objects.filter(object__in=removed_objects(today)), today)


def _nature(period: ObjectPeriod) -> tuple[str, str, str]:
    return period.zone, period.kind, period.technology if period.kind == "production" else ""


class _Fitting:
    """Which of these groups' objects stay, on the day of a change and on each later day with one announced."""

    def __init__(self, groups: Collection[int], changed: dict[int, Change], day: date) -> None:
        self.changed, self.day = changed, day
        ahead = Assignment.objects.exclude(valid_until__lt=day).select_related("object__party__tso", "group")
        objects = ahead.filter(group__in=groups).values("object")
        self.stored = list(ahead.filter(object__in=objects).order_by("valid_from"))
        self.ends = {row.pk: row.valid_until for row in self.stored}  # as they were
        self.own: dict[int, list[Assignment]] = defaultdict(list)  # by object; one that is dropped leaves its list
        for row in self.stored:
            self.own[row.object_id].append(row)
        self.periods: dict[int, list[ObjectPeriod]] = defaultdict(list)
        for period in periods_from(day - DAY).filter(object__in=objects).defer("areas"):
            self.periods[period.object_id].append(period)
        self.shapes: dict[int, list[GroupPeriod]] = {group: [] for group in groups}
        for shape in GroupPeriod.objects.filter(group__in=groups).exclude(valid_until__lte=day):
            self.shapes[shape.group_id].append(shape)
        given = Regrouping.objects.filter(party=self.stored[0].party_id, effective_on__gte=day)
        self.regrouped = {(name, notice.effective_on) for notice in given for name in notice.moved}
        self.left: dict[int, tuple[Assignment, date]] = {}  # by object

    def in_market(self, object_id: int) -> bool:
        return any(row.valid_until != self.day for row in self.own.get(object_id, ()))

    def work_out(self) -> None:
        for object_id, rows in self.own.items():
            if rows[0].group_id in self.shapes:
                self._take_back(rows)
            if object_id in self.changed and self.changed[object_id].nature:
                as_before = rows[0].valid_from < self.day and self._alike(object_id, self.day)
                if not as_before and self.in_market(object_id):
                    self._leave(next(row for row in rows if row.valid_until != self.day), self.day)
        days = {row.valid_from for row in self.stored}
        days |= {period.valid_from for own in self.periods.values() for period in own}
        for day in sorted({max(self.day, day) for day in days}):
            members: dict[int, list[tuple[Assignment, ObjectPeriod]]] = defaultdict(list)
            for object_id, rows in self.own.items():
                if (row := holding(rows, day)) and (period := holding(self.periods[object_id], day)):
                    members[row.group_id].append((row, period))
            for group, shapes in self.shapes.items():
                for row in self._misfits(members[group], holding(shapes, day), day):
                    self._leave(row, day)

    def _alike(self, object_id: int, day: date, *, in_brp: bool = False) -> bool:
        """Whether the object is on that day what it was the day before."""
        before, after = (holding(self.periods[object_id], when) for when in (day - DAY, day))
        if before is None or after is None:
            return False
        return _nature(before) == _nature(after) and (before.brp_id == after.brp_id or not in_brp)

    def _take_back(self, rows: list[Assignment]) -> None:
        """The change that made an object leave may be gone. If staff have placed it since, only that counts."""
        first, day = rows[0], rows[0].valid_until
        if day is None or any((row.object.name, row.valid_until) in self.regrouped for row in rows):
            return
        if self._alike(first.object_id, day, in_brp=len(rows) > 1):
            first.valid_until = None
            del rows[1:]

    def _misfits(
        self, members: list[tuple[Assignment, ObjectPeriod]], shape: GroupPeriod | None, day: date
    ) -> Iterable[Assignment]:
        """Where BRPs differ, the group stays with those that have changed least."""
        if shape and len({period.zone for _row, period in members}) > 1:
            yield from (row for row, period in members if period.zone != shape.zone)
            members = [(row, period) for row, period in members if period.zone == shape.zone]
        if len({period.brp_id for _row, period in members}) < 2:
            return
        staying, joining = [], []
        for row, period in members:
            before, change = holding(self.periods[row.object_id], day - DAY), self.changed.get(row.object_id)
            if before and row.valid_from < day:
                staying += [period.brp_id] if before.brp_id == period.brp_id else []
            elif not (change and change.brp):
                joining.append(period.brp_id)
        brp_id = next(iter([*staying, *joining]), None)
        yield from (row for row, period in members if period.brp_id != brp_id)

    def _leave(self, row: Assignment, day: date) -> None:
        rows = self.own[row.object_id]
        for planned in (other.valid_from for other in rows if other.valid_from > day):
            if (row.object.name, planned) in self.regrouped:
                message = gettext_noop("“%(object)s” changes its station group on %(day)s. Date this change after that")
                raise Refused(
                    Refusal(message, {"object": row.object.name, "day": planned}, "8(5)", column="valid_from")
                )
        rows[:] = [other for other in rows if other.valid_from < day]
        if row in rows:
            row.valid_until = day
        self.left[row.object_id] = row, max(day, row.valid_from)

    def store(self, by: Actor, at: datetime) -> set[int]:
        """Gives the groups whose objects have changed."""
        dropped = [row for row in self.stored if row not in self.own[row.object_id]]
        moved = [row for row in self.stored if row not in dropped and row.valid_until != self.ends[row.pk]]
        Assignment.objects.filter(pk__in=[row.pk for row in dropped]).delete()
        Assignment.objects.bulk_update(moved, ["valid_until"])
        for row, day in self.left.values():
            if row in dropped or row in moved:
                row.object.assign_by = terms_for(day_of(at))[ASSIGNMENT].after(day_of(at))
                row.object.save(update_fields=["assign_by"])
                _tell(LEFT, row, day, by, at)
        for row in moved:
            if row.valid_until is None:
                _tell(STAYS, row, self.ends[row.pk], by, at)
        return {row.group_id for row in (*dropped, *moved)}


def _tell(event: audit.Event, row: Assignment, day: date | None, by: Actor, at: datetime) -> None:
    unit, party = row.object, row.object.party
    data = {"object": unit.name, "group": row.group.code, "day": day}
    event.record(by=by, at=at, party=party, subject=unit, data=data)
    assert party.tso is not None
    notices.notify(
        party, event.message, data, kind=notices.Kind.GROUP_CHANGED, at=at, url=unit.get_absolute_url(), article="8(2)"
    )
    url = reverse("assignments")
    notices.notify(
        party.tso,
        event.message,
        data,
        kind=notices.Kind.GROUP_CHANGED,
        at=at,
        url=url,
        article="8(4)",
        mail_to=CASEWORKERS,
    )
