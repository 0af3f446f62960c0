"""Providers send production plans and system data (Art. 26, 41, 52)."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext

from markets.obligations.availability import groups_of, misplaced
from markets.obligations.plans import rules
from markets.obligations.plans.models import ProductionPlan, Reported, SystemData
from portal.access import TRADERS, Actor
from portal.imports import Stored
from portal.reading import Row
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, refuse_any
from portal.storage import bulk


def report_plans(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    url = _store(ProductionPlan, ("mw",), rows, (), by, at)
    return Stored(gettext("%(count)s quarters of production plans.") % {"count": len(rows)}, url)


def report_system_data(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    url = _store(SystemData, ("min_mw", "max_mw", "droop"), rows, rules.check_limits(rows), by, at)
    return Stored(gettext("%(count)s quarters of system data.") % {"count": len(rows)}, url)


@transaction.atomic
def _store(
    model: type[Reported], names: Sequence[str], rows: Sequence[Row], faults: Iterable[Refusal], by: Actor, at: datetime
) -> str:
    by.require(TRADERS)
    groups = groups_of(rows, by.party)
    refuse_any([*misplaced(rows, groups, at), *faults])
    values = (
        (row["start"], groups[day_of(row["start"])][row["station_group"]].id, by.party.pk, at, *(row[n] for n in names))
        for row in rows
    )
    bulk.insert(model, ("start", "group", "party", "received_at", *names), values, replace_on=("start", "group"))
    return f"{reverse('plans')}?day={min(groups)}"
