"""Staff load what was measured, and the prices that were published. A later import replaces the same quarter."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import chain

from django.db import transaction
from django.db.models import Model
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal import bulk, changes
from portal.access import Actor
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row
from portal.rules.markettime import day_of
from settlement.imbalance.lines import day_url
from settlement.imbalance.models import AreaExchange, Metering, PublishedPrice, Ramping, Responsibility
from settlement.imbalance.reporting import LOADERS, Faults, lock, owned
from settlement.imbalance.rules.structure import DIFFERENCE

_IDS_AT_A_TIME = 10_000


@transaction.atomic
def load_metering(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    faults, zones = Faults(), dict(Responsibility.objects.values_list("grid_area", "zone"))
    own = owned(rows, faults, by=by)
    by_area: dict[tuple[int, str, str, datetime], bool] = {}
    for party, row in own:
        area = row["grid_area"]
        if zones.get(area, row["zone"]) != row["zone"]:
            message = gettext_noop("The grid area %(area)s is reported to lie in %(zone)s")
            faults.add(row, "zone", message, "93", area=area, zone=zones[area])
        if by_area.setdefault((party.pk, row["zone"], row["type"], row["start"]), bool(area)) != bool(area):
            message = gettext_noop("Give a BRP's metering either for the whole zone or by grid area, not both")
            faults.add(row, "grid_area", message, "95(3)")
    faults.refuse()
    lock(party.pk for party, _row in own)
    _drop_other_form(by_area)
    _store(Metering, ("start", "zone", "type", "grid_area"), own)
    return _loaded(rows, gettext_noop("Metering"), _first_account(own), at)


def _drop_other_form(by_area: dict[tuple[int, str, str, datetime], bool]) -> None:
    """Values by grid area replace a total for the zone, and the reverse, so that nothing is counted twice."""
    starts = [key[3] for key in by_area]
    near = Metering.objects.filter(party__in={key[0] for key in by_area}, start__range=(min(starts), max(starts)))
    forms = {True: near.filter(grid_area=""), False: near.exclude(grid_area="")}
    old = chain(
        *(forms[new].values_list("party", "zone", "type", "start", "grid_area", "pk") for new in {*by_area.values()})
    )
    ids = [row[5] for row in old if by_area.get(row[:4]) == (not row[4])]
    for first in range(0, len(ids), _IDS_AT_A_TIME):
        Metering.objects.filter(pk__in=ids[first : first + _IDS_AT_A_TIME]).delete()


@transaction.atomic
def load_ramping(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    faults = Faults()
    own = owned(rows, faults, by=by)
    faults.refuse()
    _store(Ramping, ("start", "zone", "service"), own)
    return _loaded(rows, gettext_noop("Ramping adjustments"), _first_account(own), at)


@transaction.atomic
def load_area_exchange(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    faults, carriers = Faults(), defaultdict(list)
    with scopes_disabled():
        for carrier in Responsibility.objects.filter(type=DIFFERENCE):
            carriers[carrier.grid_area].append(carrier)
    for row in rows:
        area, day = row["grid_area"], day_of(row["start"])
        if not any(carrier.holds_on(day) for carrier in carriers[area]):
            message = gettext_noop(
                "No BRP answers for the difference of %(area)s on %(day)s. Report the structure first"
            )
            faults.add(row, "grid_area", message, "95(3)(c)", area=area, day=day)
    faults.refuse()
    names = ("start", "grid_area", "mwh")
    bulk.insert(AreaExchange, names, ([row[name] for name in names] for row in rows), replace_on=names[:2])
    return _loaded(rows, gettext_noop("Exchange between grid areas"), reverse("missing-inputs"), at)


@transaction.atomic
def load_published(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(LOADERS)
    names = ("start", "zone", "price", "direction")
    bulk.insert(PublishedPrice, names, ([row[name] for name in names] for row in rows), replace_on=names[:2])
    url = f"{reverse('price-comparison')}?day={day_of(rows[0]['start'])}"
    return _loaded(rows, gettext_noop("Published imbalance prices"), url, at)


def _store(model: type[Model], key: Sequence[str], own: Sequence[tuple[Organisation, Row]]) -> None:
    values = ((party.pk, *(row[name] for name in key), row["mwh"]) for party, row in own)
    bulk.insert(model, ("party", *key, "mwh"), values, replace_on=("party", *key))


def _first_account(own: Sequence[tuple[Organisation, Row]]) -> str:
    party, row = own[0]
    return day_url(party.pk, row["zone"], day_of(row["start"]))


def _loaded(rows: Sequence[Row], what: str, url: str, at: datetime) -> Stored:
    changes.touch({day_of(row["start"]) for row in rows}, what, at=at)
    return Stored(_("%(what)s: %(count)s quarters.") % {"what": _(what), "count": len(rows)}, url)
