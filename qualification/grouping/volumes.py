"""A station group's periods and volumes follow from its objects and their approvals. Earlier days are not touched."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext_noop

from portal.calendar.clock import terms_for
from portal.history import changes
from portal.rules.numbers import ZERO
from qualification import register
from qualification.cases.models import State
from qualification.grouping.models import Assignment
from qualification.models import GroupKind, GroupPeriod, QualifiedVolume, StationGroup, valid_on
from qualification.prequalification.models import Prequalification
from qualification.resources.models import ObjectPeriod
from qualification.resources.rules.conditions import GROUP_LEAST

Values = dict[str, Any]
Timeline = dict[date, list[Values]]  # what holds from each day until the next
_postponed: ContextVar[dict[int, date] | None] = ContextVar("postponed", default=None)


@contextmanager
def together(at: datetime) -> Iterator[None]:
    """Works each group out once at the end, where hundreds of its objects change."""
    postponed: dict[int, date] = {}
    token = _postponed.set(postponed)
    try:
        yield
    finally:
        _postponed.reset(token)
    if postponed:
        follow(postponed, min(postponed.values()), at)


def follow(object_ids: Collection[int], since: date, at: datetime) -> None:
    """After a change to these objects, their approvals or their assignments. The caller holds the party's lock."""
    if (postponed := _postponed.get()) is not None:
        postponed.update({pk: min(since, postponed.get(pk, since)) for pk in object_ids})
        return
    assigned = Assignment.objects.filter(object__in=object_ids).exclude(valid_until__lt=since)
    rebuild(StationGroup.objects.filter(pk__in=assigned.values("group")), since, at)


def rebuild(groups: Iterable[StationGroup], since: date, at: datetime) -> None:
    if not (by_id := {group.pk: group for group in groups}):
        return
    assigned = list(Assignment.objects.filter(group__id__among=list(by_id)).exclude(valid_until__lte=since))
    members = {"object__id__among": {assignment.object_id for assignment in assigned}}
    periods = _by("object_id", ObjectPeriod.objects.filter(**members).exclude(valid_until__lte=since))
    # The state is in the cases' table. Asked for there, a database without statistics would read them all.
    cases = Prequalification.objects.filter(**members, valid_until__gt=since)
    cases = cases.only("object", "state", "product", "direction", "mw", "valid_from", "valid_until")
    approvals = _by("object_id", (case for case in cases if case.state == State.APPROVED))
    assignments, shapes, volumes = _by("group_id", assigned), {}, {}
    for pk, group in by_id.items():
        own = sorted({assignment.object_id for assignment in assignments[pk]})
        its_periods, its_approvals = ([row for one in own for row in rows[one]] for rows in (periods, approvals))
        shapes[group], volumes[group] = _timelines(assignments[pk], its_periods, its_approvals, since)
    had = GroupPeriod.objects.filter(valid_on(since), group__id__among=list(by_id)).values_list("group", "brp")
    if any([brp] != [shape["brp_id"] for shape in shapes[by_id[pk]][since]] for pk, brp in had):
        changes.touch([since], gettext_noop("A station group changed its BRP"), at=at)
    _rewrite(GroupPeriod, shapes, since)
    _rewrite(QualifiedVolume, volumes, since)
    for group in {group.party_id: group for group in by_id.values()}.values():
        register.narrowed(group.party, since, at)


def _by(name: str, rows: Iterable[Any]) -> dict[Any, list[Any]]:
    found = defaultdict(list)
    for row in rows:
        found[getattr(row, name)].append(row)
    return found


def _holds(row: Any, day: date) -> bool:
    return row.valid_from <= day < (row.valid_until or date.max)


def _timelines(
    assignments: list[Assignment], periods: list[ObjectPeriod], approvals: list[Prequalification], since: date
) -> tuple[Timeline, Timeline]:
    """A group's shapes and volumes."""
    rows: list[Any] = [*assignments, *periods, *approvals]
    days = sorted({since, *(day for row in rows for day in (row.valid_from, row.valid_until) if day and day > since)})
    shapes: Timeline = {}
    volumes: Timeline = {}
    for day in days:
        inside = {assignment.object_id for assignment in assignments if _holds(assignment, day)}
        present = {period.object_id: period for period in periods if period.object_id in inside and _holds(period, day)}
        shapes[day] = [_shape(list(present.values()))] if present else []
        volumes[day] = _volumes(present, [case for case in approvals if _holds(case, day)], day)
    return shapes, volumes


def _shape(present: list[ObjectPeriod]) -> Values:
    # Storage that was let in by exception does not make it a storage group.
    main = next((period for period in present if period.kind != GroupKind.STORAGE), present[0])
    technologies = {period.technology for period in present if period.kind == main.kind}
    return {
        "zone": main.zone,
        "brp_id": main.brp_id,
        "kind": main.kind,
        "technology": main.technology if len(technologies) == 1 else "",
        "up_mw": sum(period.up_mw for period in present),
        "down_mw": sum(period.down_mw for period in present),
    }


def _volumes(present: dict[int, ObjectPeriod], approvals: list[Prequalification], day: date) -> list[Values]:
    """An approval counts for no more than its object can do on the day."""
    least = terms_for(day)[GROUP_LEAST]
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for case in approvals:
        if period := present.get(case.object_id):
            mw = min(case.mw or ZERO, getattr(period, f"{case.direction}_mw"))
            if period.kind != GroupKind.FLEXIBILITY or mw >= least:
                sums[case.product, case.direction] += mw
    return [{"product": product, "direction": direction, "mw": mw} for (product, direction), mw in sums.items() if mw]


def _rewrite(model: Any, timelines: dict[StationGroup, Timeline], since: date) -> None:
    """A row that goes on unchanged stays one row."""
    stored = model.objects.filter(group__id__among=[group.pk for group in timelines])
    stored.filter(valid_from__gte=since).delete()
    ends = {row: row.valid_until for row in stored.exclude(valid_until__lt=since)}
    earlier, new = _by("group_id", ends), []
    for group, timeline in timelines.items():
        running = earlier[group.pk]
        for row in running:
            row.valid_until = since
        for day, until in pairwise([*timeline, None]):
            assert day is not None
            going_on = []
            for values in timeline[day]:
                row = next((row for row in running if values.items() <= vars(row).items()), None)
                if row is None:
                    new.append(row := model(party_id=group.party_id, group=group, valid_from=day, **values))
                row.valid_until = until
                going_on.append(row)
            running = going_on
    for until, rows in _by("valid_until", (row for row, end in ends.items() if row.valid_until != end)).items():
        model.objects.filter(pk__among=[row.pk for row in rows]).update(valid_until=until)
    model.objects.bulk_create(new)
