"""Station groups and metering points as the tables that carry them over."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet

from portal.access import Actor
from qualification.cases.models import State
from qualification.grouping.models import Assignment
from qualification.models import GroupPeriod, QualifiedVolume, StationGroup, valid_on
from qualification.prequalification.models import Prequalification
from qualification.resources import stored
from qualification.resources.models import MeteringPoint, ObjectPeriod, RegulatingObject, Resource
from qualification.resources.queries import periods_from

Values = dict[str, Any]


def shape_of(period: ObjectPeriod | GroupPeriod) -> Values:
    same = {name: getattr(period, name) for name in ("zone", "kind", "up_mw", "down_mw")}
    return same | {"technology": period.technology or "other", "brp": period.brp.code}


def present(rows: QuerySet[Any], today: date) -> dict[int, Any]:
    """By object: its row for today, or its first if it starts later."""
    return {row.object_id: row for row in rows.exclude(valid_until__lte=today).order_by("-valid_from")}


def _naming(group: StationGroup) -> Values:
    return {"code": group.code, "name": group.name, "party": group.party.code}


def without_objects(groups: QuerySet[StationGroup], today: date) -> Iterator[Values]:
    """A sandbox's groups are entered with their volumes alone."""
    bare = groups.exclude(pk__in=Assignment.objects.values("group"))
    periods = GroupPeriod.objects.filter(valid_on(today), group__in=bare).select_related("brp", "group__party")
    shapes = {period.group_id: _naming(period.group) | shape_of(period) for period in periods}
    for volume in QualifiedVolume.objects.filter(valid_on(today), group__in=list(shapes)):
        names = ("product", "direction", "mw", "valid_from", "valid_until")
        yield shapes[volume.group_id] | {name: getattr(volume, name) for name in names} | {"object": ""}


def station_groups(by: Actor, today: date) -> list[Values]:
    homes = present(Assignment.objects.select_related("group__party", "object"), today)
    periods = present(periods_from(today).select_related("brp").defer("areas"), today)
    approvals = Prequalification.objects.filter(state=State.APPROVED, valid_until__gt=today)
    rows = list(without_objects(StationGroup.objects.all(), today))
    for row in approvals.values("object", "product", "direction", "mw", "valid_from", "valid_until"):
        if (home := homes.get(row["object"])) and (period := periods.get(row["object"])):
            placing = {"object": home.object.name, "grid_section": home.object.grid_section, "exception": home.reason}
            rows.append({**row, **_naming(home.group), **shape_of(period), **placing})
    return sorted(rows, key=lambda row: (row["code"], row["object"], row["product"], row["direction"] != "up"))


def metering_points(by: Actor, today: date) -> Iterator[Values]:
    for party in by.participants().filter(pk__in=MeteringPoint.objects.values("party")):
        limits = dict(RegulatingObject.objects.filter(party=party).values_list("name", "limit_mw"))
        points = MeteringPoint.objects.filter(valid_on(today), party=party)
        for entry in stored.entries_of(Resource.objects.filter(point__in=points)):
            if not entry.stands_in:
                names = ("name", "zone", "kind", "technology", "brp", "up_mw", "down_mw", "grid_area")
                yield {name: getattr(entry, name) for name in names} | {
                    "party": party.code,
                    "metering_point": entry.point,
                    "flexibility_group" if entry.flexible else "object": entry.object,
                    "group_mw": limits.get(entry.object),
                }
