"""Stored resources as the rules' values, and the sums that are kept for each object."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import Any, TypeVar

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.models import Organisation, Role
from portal.rules.numbers import plain
from qualification.models import GroupKind
from qualification.resources.models import ObjectPeriod, RegulatingObject, Resource
from qualification.resources.rules.conditions import Limits, by, totals
from qualification.resources.rules.history import History
from qualification.resources.rules.table import Entry

T = TypeVar("T")

AREA_PERCENT = Option(
    "flexibility.area_percent",
    gettext_noop("Largest share of a flexibility group in one grid area"),
    80,
    Role.QUALIFICATION,
    "%",
    "8a(2)(f)",
    gettext_noop("The terms give no figure. 100 asks for no spread."),
)
_FIELDS = (
    *("point__code", "name", "point__zone", "kind", "technology", "point__brp__code", "up_mw", "down_mw"),
    *("point__grid_area", "object__name", "object__flexible"),
)


def limits_on(day: date) -> Limits:
    return Limits.of(terms_for(day), max(0, AREA_PERCENT.on(day)))


def chunks(values: Iterable[T], size: int = 10_000) -> Iterator[list[T]]:
    """A query takes only so many parameters."""
    listed = list(values)
    return (listed[start : start + size] for start in range(0, len(listed), size))


def entries_of(resources: QuerySet[Resource]) -> list[Entry]:
    return [_entry(row) for row in resources.order_by("pk").values_list(*_FIELDS)]


def _entry(row: Sequence[Any]) -> Entry:
    return Entry(*row[:9], row[9] or "", bool(row[10]))  # type: ignore[call-arg]


def _from(party: Organisation, day: date) -> QuerySet[Resource]:
    return Resource.objects.filter(party=party).exclude(point__valid_until__lte=day)


def histories(party: Organisation, codes: Iterable[str], since: date) -> dict[str, History]:
    """By point, from that day on. A point that the party does not hold then or later is left out."""
    found: dict[str, History] = {}
    for chunk in chunks(codes):
        resources = _from(party, since).filter(point__code__in=chunk).order_by("point__valid_from", "pk")
        for *row, first, until in resources.values_list(*_FIELDS, "point__valid_from", "point__valid_until"):
            history = found.setdefault(row[0], {})
            history.setdefault(max(first, since), []).append(_entry(row))
            if until:
                history[until] = []
    return found


def at_points(party: Organisation, codes: Iterable[str], day: date) -> list[Entry]:
    return [entry for history in histories(party, codes, day).values() for entry in history.get(day, ())]


def points_in(party: Organisation, object_ids: Iterable[int], since: date) -> set[str]:
    """Those that are part of these objects on that day or later."""
    parts = (_from(party, since).filter(object__in=ids) for ids in chunks(object_ids))
    return {code for part in parts for code in part.values_list("point__code", flat=True)}


def period_of(
    unit: RegulatingObject,
    entries: Sequence[Entry],
    brps: Mapping[str, Organisation],
    day: date,
    until: date | None = None,
) -> ObjectPeriod:
    first, (up, down) = entries[0], totals(entries)
    areas = by(attrgetter("grid_area"), entries)
    return ObjectPeriod(
        party_id=unit.party_id,
        object=unit,
        valid_from=day,
        valid_until=until,
        zone=first.zone,
        brp=brps[first.brp],
        kind=GroupKind.FLEXIBILITY if unit.flexible else first.kind,
        technology="" if unit.flexible else first.technology,
        up_mw=up,
        down_mw=down,
        points=len({entry.point for entry in entries if not entry.stands_in}),
        areas={area: [plain(mw) for mw in totals(own)] for area, own in areas.items()},
    )
