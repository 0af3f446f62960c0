"""Stored resources as the rules' values, and the sums that are kept for each object."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import TypeVar

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from portal.clock import terms_for
from portal.models import Organisation, Role
from portal.options import Option
from portal.rules.numbers import plain
from qualification.models import GroupKind
from qualification.resources.models import ObjectPeriod, RegulatingObject, Resource
from qualification.resources.rules.conditions import Limits, by, totals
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
_FIELDS = ("point__code", "name", "point__zone", "kind", "technology", "point__brp__code", "up_mw", "down_mw")


def limits_on(day: date) -> Limits:
    return Limits.of(terms_for(day), max(0, AREA_PERCENT.on(day)))


def chunks(values: Iterable[T], size: int = 10_000) -> Iterator[list[T]]:
    """A query takes only so many parameters."""
    listed = list(values)
    return (listed[start : start + size] for start in range(0, len(listed), size))


def newest(party: Organisation) -> QuerySet[Resource]:
    """The resources as they stand once every announced change has taken effect."""
    return Resource.objects.filter(party=party, point__valid_until=None)


def entries_of(resources: QuerySet[Resource]) -> list[Entry]:
    rows = resources.order_by("pk").values_list(*_FIELDS, "point__grid_area", "object__name", "object__flexible")
    return [Entry(*row[:9], row[9] or "", bool(row[10])) for row in rows]  # type: ignore[call-arg]


def at_points(party: Organisation, codes: Collection[str]) -> list[Entry]:
    return [entry for chunk in chunks(codes) for entry in entries_of(newest(party).filter(point__code__in=chunk))]


def period_of(
    unit: RegulatingObject, entries: Sequence[Entry], brps: Mapping[str, Organisation], day: date
) -> ObjectPeriod:
    first, (up, down) = entries[0], totals(entries)
    areas = by(attrgetter("grid_area"), entries)
    return ObjectPeriod(
        party_id=unit.party_id,
        object=unit,
        valid_from=day,
        zone=first.zone,
        brp=brps[first.brp],
        kind=GroupKind.FLEXIBILITY if unit.flexible else first.kind,
        technology="" if unit.flexible else first.technology,
        up_mw=up,
        down_mw=down,
        points=len({entry.point for entry in entries}),
        areas={area: [plain(mw) for mw in totals(own)] for area, own in areas.items()},
    )
