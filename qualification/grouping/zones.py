"""Moves station groups to another bidding zone, with their objects and metering points (Art. 9(1))."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.db.models import QuerySet

from qualification.grouping.models import Assignment
from qualification.models import GroupPeriod, StationGroup
from qualification.resources.models import MeteringPoint, ObjectPeriod, Resource


def _continued(row: Any, **changes: object) -> Any:
    values = {field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields}
    return type(row)(**values | changes | {"id": None})


def _split(rows: QuerySet[Any], zone: str, day: date) -> dict[int, int]:
    """Earlier days stay as they were. Gives the new row of each that was ended."""
    ahead = rows.exclude(valid_until__lte=day)
    ahead.filter(valid_from__gte=day).update(zone=zone)
    running = list(ahead.filter(valid_from__lt=day))
    ahead.filter(valid_from__lt=day).update(valid_until=day)
    made = rows.model.objects.bulk_create([_continued(row, zone=zone, valid_from=day) for row in running])
    return {old.pk: new.pk for old, new in zip(running, made, strict=True)}


def regrouped_across(groups: Collection[StationGroup], day: date) -> StationGroup | None:
    """Another group that one of these gives an object to, or gets one from, after that day."""
    ahead = Assignment.objects.exclude(valid_until__lte=day)
    shared = ahead.filter(object__in=ahead.filter(group__in=groups).values("object")).exclude(group__in=groups)
    return next((assignment.group for assignment in shared), None)


def move(groups: Collection[StationGroup], zone: str, day: date) -> None:
    """The caller holds the parties' locks."""
    units = Assignment.objects.filter(group__in=groups).exclude(valid_until__lte=day).values("object")
    _split(GroupPeriod.objects.filter(group__in=groups), zone, day)
    _split(ObjectPeriod.objects.filter(object__in=units), zone, day)
    points = Resource.objects.filter(object__in=units).values("point")
    resources = list(Resource.objects.filter(point__in=points))
    moved = _split(MeteringPoint.objects.filter(pk__in=points), zone, day)
    Resource.objects.bulk_create(
        [_continued(row, point_id=moved[row.point_id]) for row in resources if row.point_id in moved]
    )
