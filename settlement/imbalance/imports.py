"""Staff load what was measured, and the prices that were published. A later import replaces the same quarter."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from django.db import transaction
from django.db.models import Model, QuerySet
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.history import changes
from portal.imports import Stored
from portal.reading import Row
from portal.rules.markettime import DAY, day_of, day_period, days, label
from portal.rules.numbers import ZERO
from portal.rules.tsos import SWEDEN
from portal.storage import bulk
from settlement.imbalance import volumes
from settlement.imbalance.checks import LOADERS, OTHERS_ZONE, Faults, check_first_day, lock, owned, zones_of
from settlement.imbalance.lines import day_url
from settlement.imbalance.models import AreaExchange, MeteredDay, Metering, PublishedPrice, Ramping
from settlement.imbalance.replacements import Replacements
from settlement.imbalance.rules.structure import Series
from settlement.imbalance.structure import spell_areas
from settlement.models import Run

_IDS_AT_A_TIME = 10_000

Slot = tuple[int, str, str, datetime]  # a BRP's production or consumption in a zone and quarter


@transaction.atomic
def load_metering(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """Values by grid area replace a total for the zone, and the reverse, so that nothing is counted twice."""
    by.require(LOADERS)
    faults = Faults()
    _check_measured(rows, faults, at)
    spell_areas(rows)
    given: dict[Slot, dict[str, Row]] = defaultdict(dict)
    for party, row in owned(rows, faults, by=by):
        _once(given[party.pk, row["zone"], row["type"], row["start"]], row["grid_area"], row, faults)
    parties = {slot[0] for slot in given}
    lock(parties)
    stored: dict[Slot, dict[str, tuple[int, Decimal]]] = defaultdict(dict)
    near = _near(Metering.objects.filter(party__in=parties), rows)
    for found in near.values_list("party", "zone", "type", "start", "grid_area", "pk", "mwh").iterator(10_000):
        stored[found[:4]][found[4]] = found[5:]
    _check_areas(given, stored, faults)
    faults.refuse()

    replacements, gone = Replacements(), []
    for slot, areas in given.items():
        old = stored.get(slot, {})
        if old and old.keys() != areas.keys():
            named = {area.casefold() for area in areas}
            other_form = {a for a in old.keys() - areas.keys() if not a or "" in areas or a.casefold() in named}
            if other_form:
                gone += [old[area][0] for area in other_form]
                was = sum((mwh for area, (_pk, mwh) in old.items() if area in other_form or area in areas), ZERO)
                replacements.add(
                    slot[0], next(iter(areas.values())), was, sum((row["mwh"] for row in areas.values()), ZERO)
                )
                continue
        for area, row in areas.items():
            if (before := old[area][1] if area in old else None) != row["mwh"]:
                replacements.add(slot[0], row, before, row["mwh"])
    for first in range(0, len(gone), _IDS_AT_A_TIME):
        Metering.objects.filter(pk__in=gone[first : first + _IDS_AT_A_TIME]).delete()
    names = ("party", "zone", "type", "start", "grid_area", "mwh")
    values = ((*slot, area, row["mwh"]) for slot, areas in given.items() for area, row in areas.items())
    bulk.insert(Metering, names, values, replace_on=names[:5])
    _note_metered_days(parties, replacements.days, at)
    return _loaded(rows, gettext_noop("Metering"), _first_account(given), replacements, by, at)


def _check_areas(given: Mapping[Slot, dict[str, Row]], stored: Mapping[Slot, Collection[str]], faults: Faults) -> None:
    structure_on = cache(volumes.structure_on)
    for slot, areas in given.items():
        if "" in areas and len(areas) == 1:
            continue
        day, old, row = day_of(slot[3]), stored.get(slot, ()), list(areas.values())[-1]
        known = structure_on(day).areas(Series(*slot[:3], ""))
        if "" in areas:
            message = gettext_noop("Give a BRP's metering either for the whole zone or by grid area, not both")
            faults.add(row, "grid_area", message, "95(3)")
        elif unknown := [area for area in areas if area not in known and area not in old]:
            message = gettext_noop(
                "The structure does not give this BRP %(type)s in the grid area %(area)s of %(zone)s on %(day)s. "
                "Its areas there: %(areas)s"
            )
            args = {"type": slot[2], "zone": slot[1], "day": day, "areas": ", ".join(known) or "–"}
            for area in unknown:
                faults.add(areas[area], "grid_area", message, "91(2)", area=area, **args)
        elif "" in old and (absent := [area for area in known if area not in areas]):
            message = gettext_noop("This would replace the zone's total at %(start)s, so also give %(areas)s")
            faults.add(row, "grid_area", message, "95(3)", start=label(slot[3]), areas=", ".join(absent))


def _note_metered_days(parties: Collection[int], changed: Collection[date], at: datetime) -> None:
    """A series that starts or stops changes what the following days wait for."""
    following = {later for day in changed for later in days(day + DAY, day + volumes.EXPECTED_FOR)}
    settled = Run.objects.filter(day__in=following.difference(changed), number=1).values_list("day", flat=True)
    expected = {day: volumes.structure_on(day).metered for day in settled}
    for day in changed:
        metered = volumes.during(Metering.objects.filter(party__in=parties, mwh__gt=0), day_period(day))
        came = metered.values_list("party", "zone", "type").distinct()
        MeteredDay.objects.filter(day=day, party__in=parties).delete()
        bulk.insert(MeteredDay, ("day", "party", "zone", "type"), [(day, *series) for series in came])
    reached = [day for day, before in expected.items() if volumes.structure_on(day).metered != before]
    changes.touch(reached, gettext_noop("Metering of an earlier day, which shows what this day waits for"), at=at)


@transaction.atomic
def load_ramping(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    faults = Faults()
    check_first_day(rows, faults)
    given = {(party.pk, row["zone"], row["service"], row["start"]): row for party, row in owned(rows, faults, by=by)}
    faults.refuse()
    lock(key[0] for key in given)
    replacements = _replace(Ramping, ("party", "zone", "service", "start"), given, {key: key[0] for key in given})
    return _loaded(rows, gettext_noop("Ramping adjustments"), _first_account(given), replacements, by, at)


@transaction.atomic
def load_area_exchange(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    by.party.lock()
    faults, structure_on = Faults(), cache(volumes.structure_on)
    own = set(by.participants().values_list("pk", flat=True))
    _check_measured(rows, faults, at)
    spell_areas(rows)
    given: dict[tuple[str, datetime], Row] = {}
    carried_by = {}
    for row in rows:
        area, day = row["grid_area"], day_of(row["start"])
        if (carrier := structure_on(day).carriers.get(area)) is None:
            message = gettext_noop(
                "No BRP answers for the difference of %(area)s on %(day)s. Report the structure first"
            )
            faults.add(row, "grid_area", message, "95(3)(c)", area=area, day=day)
        elif carrier.party not in own:
            faults.add(row, "grid_area", OTHERS_ZONE, "93", zone=area)
        else:
            _once(given, (area, row["start"]), row, faults)
            carried_by[area, row["start"]] = carrier.party
    faults.refuse()
    replacements = _replace(AreaExchange, ("grid_area", "start"), given, carried_by)
    return _loaded(rows, gettext_noop("Exchange between grid areas"), reverse("missing-inputs"), replacements, by, at)


@transaction.atomic
def load_published(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """They change no money. Norway's staff run the activation market, so they may compare every zone."""
    by.require(LOADERS)
    faults, zones = Faults(), zones_of(by.party)
    for row in rows:
        if by.country == SWEDEN and row["zone"] not in zones:
            faults.add(row, "zone", OTHERS_ZONE, "93", zone=row["zone"])
    faults.refuse()
    names = ("start", "zone", "price", "direction")
    bulk.insert(PublishedPrice, names, ([row[name] for name in names] for row in rows), replace_on=names[:2])
    url = f"{reverse('price-comparison')}?day={day_of(rows[0]['start'])}"
    return Stored(gettext("%(count)s quarters of published prices, for comparison.") % {"count": len(rows)}, url)


def _check_measured(rows: Sequence[Row], faults: Faults, at: datetime) -> None:
    check_first_day(rows, faults)
    for row in rows:
        if row["start"] > at:
            message = gettext_noop("%(time)s has not come yet, so it cannot have been measured")
            faults.add(row, "start", message, time=label(row["start"]))


def _once(given: dict[Any, Row], key: object, row: Row, faults: Faults) -> None:
    """The reader takes two spellings of a grid area for two areas."""
    if (first := given.setdefault(key, row))["mwh"] != row["mwh"]:
        faults.add(row, "mwh", gettext_noop("Row %(other)s gives this grid area another value"), other=first.number)


def _near(stored: QuerySet[Any], rows: Iterable[Row]) -> QuerySet[Any]:
    starts = {row["start"] for row in rows}
    return stored.filter(start__range=(min(starts), max(starts)))


def _replace(
    model: type[Model], key: Sequence[str], given: Mapping[Any, Row], whose: Mapping[Any, int]
) -> Replacements:
    stored = {row[:-1]: row[-1] for row in _near(model._default_manager.all(), given.values()).values_list(*key, "mwh")}
    replacements = Replacements()
    for place, row in given.items():
        if stored.get(place) != row["mwh"]:
            replacements.add(whose[place], row, stored.get(place), row["mwh"])
    bulk.insert(model, (*key, "mwh"), ((*place, row["mwh"]) for place, row in given.items()), replace_on=key)
    return replacements


def _first_account(given: Iterable[Slot]) -> str:
    party, zone, _kind, start = next(iter(given))
    return day_url(party, zone, day_of(start))


def _loaded(rows: Sequence[Row], what: str, url: str, replacements: Replacements, by: Actor, at: datetime) -> Stored:
    changes.touch(replacements.days, what, at=at)
    replacements.tell(by=by, at=at)
    summary = gettext("%(what)s: %(count)s quarters.") % {"what": gettext(what), "count": len(rows)}
    return Stored(summary, url, replacements.warnings(by))
