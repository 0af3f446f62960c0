"""Staff load what was measured, and the prices that were published. A later import replaces the same quarter."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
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
from portal.reading import Table
from portal.reading.faults import Faults
from portal.rules.markettime import DAY, day_of, day_period, days, label
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN
from portal.storage import bulk, columns
from settlement.imbalance import volumes
from settlement.imbalance.checks import LOADERS, OTHERS_ZONE, check_first_day, indexed, lock, owned, zones_of
from settlement.imbalance.lines import day_url
from settlement.imbalance.models import AreaExchange, MeteredDay, Metering, PublishedPrice, Ramping
from settlement.imbalance.replacements import Changes, Replacements
from settlement.imbalance.rules.structure import Series, Structure
from settlement.imbalance.structure import with_areas_spelled
from settlement.models import Run

_SERIES = ("party", "zone", "type", "start", "grid_area")
_TWO_VALUES = gettext_noop("Row %(other)s gives this grid area another value")

Key = tuple[Any, ...]
Slot = tuple[int, str, str, datetime]  # a BRP's production or consumption in a zone and quarter


@transaction.atomic
def load_metering(*, table: Table, by: Actor, at: datetime) -> Stored:
    """Values by grid area replace a total for the zone, and the reverse, so that nothing is counted twice."""
    by.require(LOADERS)
    faults, replacements, structure_on = Faults(), Replacements(), cache(volumes.structure_on)
    table = owned(_measured(table, faults, at), faults, by=by)
    lock(parties := set(table["party"]))
    for batch in table.batches():
        given, stored = _given_and_stored(Metering, _SERIES, batch, faults)
        gone: list[Key] = []
        if any(batch["grid_area"]) or any(key[4] for key in stored):
            areas, old_areas = _by_slot(given), _by_slot(stored)
            _check_areas(batch, areas, old_areas, structure_on, faults)
            gone, sums = _other_forms(batch, areas, old_areas)
        if faults.rows:
            continue
        changed = _replace(Metering, _SERIES, batch, given, stored)
        if gone:
            ids = columns.by_key(_near(Metering, batch), _SERIES, "pk")
            bulk.delete(Metering, [ids[key] for key in gone])
            whole = {index for key in gone for index in areas[key[:4]].values()}
            changed = {index: change for index, change in changed.items() if index not in whole} | sums
        replacements.add(batch, changed)
    faults.refuse()
    _note_metered_days(parties, replacements.days, at)
    return _loaded(table, gettext_noop("Metering"), _first_account(table), replacements, by, at)


def _by_slot(values: Mapping[Key, Any]) -> dict[Slot, dict[str, Any]]:
    found: dict[Any, dict[str, Any]] = defaultdict(dict)
    for key, value in values.items():
        found[key[:4]][key[4]] = value
    return dict(found)


def _check_areas(
    table: Table,
    given: Mapping[Slot, dict[str, int]],
    stored: Mapping[Slot, Collection[str]],
    structure_on: Callable[[date], Structure],
    faults: Faults,
) -> None:
    for slot, areas in given.items():
        if "" in areas and len(areas) == 1:
            continue
        day, old, last = day_of(slot[3]), stored.get(slot, ()), max(areas.values())
        known = structure_on(day).areas(Series(*slot[:3], ""))
        if "" in areas:
            message = gettext_noop("Give a BRP's metering either for the whole zone or by grid area, not both")
            faults.blame(table.row(last), "grid_area", message, "95(3)")
        elif unknown := [area for area in areas if area not in known and area not in old]:
            message = gettext_noop(
                "The structure does not give this BRP %(type)s in the grid area %(area)s of %(zone)s on %(day)s. "
                "Its areas there: %(areas)s"
            )
            args = {"type": slot[2], "zone": slot[1], "day": day, "areas": ", ".join(known) or "–"}
            for area in unknown:
                faults.blame(table.row(areas[area]), "grid_area", message, "91(2)", area=area, **args)
        elif "" in old and (absent := [area for area in known if area not in areas]):
            message = gettext_noop("This would replace the zone's total at %(start)s, so also give %(areas)s")
            faults.blame(table.row(last), "grid_area", message, "95(3)", start=label(slot[3]), areas=", ".join(absent))


def _other_forms(
    table: Table, given: Mapping[Slot, dict[str, int]], stored: Mapping[Slot, dict[str, Decimal]]
) -> tuple[list[Key], Changes]:
    """The stored values that the given ones replace under another key, and what that does to each slot's sum."""
    gone: list[Key] = []
    sums: Changes = {}
    mwh = table["mwh"]
    for slot, areas in given.items():
        if (old := stored.get(slot)) and old.keys() != areas.keys():
            named = {area.casefold() for area in areas}
            if others := {a for a in old.keys() - areas.keys() if not a or "" in areas or a.casefold() in named}:
                gone += [(*slot, area) for area in others]
                was = sum((value for area, value in old.items() if area in others or area in areas), ZERO)
                sums[min(areas.values())] = was, sum(map(mwh.__getitem__, areas.values()), ZERO)
    return gone, sums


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
def load_ramping(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    faults, table = Faults(), table.by_period().with_days()
    check_first_day(table, faults)
    table = owned(table, faults, by=by)
    lock(table["party"])
    replacements = _replace_all(Ramping, ("party", "zone", "service", "start"), table, faults)
    return _loaded(table, gettext_noop("Ramping adjustments"), _first_account(table), replacements, by, at)


@transaction.atomic
def load_area_exchange(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    by.party.lock()
    faults, carriers = Faults(), cache(volumes.carriers_on)
    own = set(by.participants().values_list("pk", flat=True))

    def carrier(area: str, day: date) -> int | Refusal:
        if (party := carriers(day).get(area)) is None:
            message = gettext_noop(
                "No BRP answers for the difference of %(area)s on %(day)s. Report the structure first"
            )
            return Refusal(message, {"area": area, "day": day}, "95(3)(c)", column="grid_area")
        return party if party in own else Refusal(OTHERS_ZONE, {"zone": area}, "93", column="grid_area")

    table = _measured(table, faults, at)
    table = table.adding(party=faults.sift(table, carrier, "grid_area", "day")).having("party")
    replacements = _replace_all(AreaExchange, ("grid_area", "start"), table, faults)
    return _loaded(table, gettext_noop("Exchange between grid areas"), reverse("missing-inputs"), replacements, by, at)


@transaction.atomic
def load_published(*, table: Table, by: Actor, at: datetime) -> Stored:
    """They change no money. Norway's staff run the activation market, so they may compare every zone."""
    by.require(LOADERS)
    faults, zones, table = Faults(), zones_of(by.party), table.by_period()
    if by.country == SWEDEN:
        faults.sift(
            table, lambda zone: zone in zones or Refusal(OTHERS_ZONE, {"zone": zone}, "93", column="zone"), "zone"
        )
    faults.refuse()
    names = ("start", "zone", "price", "direction")
    bulk.insert(PublishedPrice, names, table.cells(*names), replace_on=names[:2])
    url = f"{reverse('price-comparison')}?day={day_of(table['start'][0])}"
    return Stored(gettext("%(count)s quarters of published prices, for comparison.") % {"count": table.count}, url)


def _measured(table: Table, faults: Faults, at: datetime) -> Table:
    table = with_areas_spelled(table.by_period()).with_days()
    check_first_day(table, faults)
    message = gettext_noop("%(time)s has not come yet, so it cannot have been measured")
    if max(table["start"]) > at:
        faults.sift(
            table, lambda start: start > at and Refusal(message, {"time": label(start)}, column="start"), "start"
        )
    return table


def _near(model: type[Model], table: Table) -> QuerySet[Any]:
    stored = model._default_manager.filter(start__in=set(table["start"]))
    return stored.filter(party__in=set(table["party"])) if hasattr(model, "party") else stored


def _given_and_stored(
    model: type[Model], key: Sequence[str], table: Table, faults: Faults
) -> tuple[dict[Key, int], dict[Key, Decimal]]:
    return indexed(table, key, "mwh", _TWO_VALUES, faults), columns.by_key(_near(model, table), key, "mwh")


def _replace(
    model: type[Model], key: Sequence[str], table: Table, given: Mapping[Key, int], stored: Mapping[Key, Decimal]
) -> Changes:
    """The caller's lock keeps `stored` true, so what is new can go straight in."""
    changed, new, others, mwh = {}, [], [], table["mwh"]
    for place, index in given.items():
        if (was := stored.get(place)) is None:
            new.append((*place, mwh[index]))
        elif was != mwh[index]:
            others.append((*place, mwh[index]))
        else:
            continue
        changed[index] = was, mwh[index]
    bulk.insert(model, (*key, "mwh"), new)
    bulk.insert(model, (*key, "mwh"), others, replace_on=key)
    return changed


def _replace_all(model: type[Model], key: Sequence[str], table: Table, faults: Faults) -> Replacements:
    replacements = Replacements()
    for batch in table.batches():
        given, stored = _given_and_stored(model, key, batch, faults)
        if not faults.rows:
            replacements.add(batch, _replace(model, key, batch, given, stored))
    faults.refuse()
    return replacements


def _first_account(table: Table) -> str:
    return day_url(*next(table.cells("party", "zone", "day")))


def _loaded(table: Table, what: str, url: str, replacements: Replacements, by: Actor, at: datetime) -> Stored:
    changes.touch(replacements.days, what, at=at)
    replacements.tell(by=by, at=at)
    summary = gettext("%(what)s: %(count)s quarters.") % {"what": gettext(what), "count": table.count}
    return Stored(summary, url, replacements.warnings(by))
