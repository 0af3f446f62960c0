"""Providers send production plans and system data (Art. 26, 41, 52)."""

from collections.abc import Sequence
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext

from markets.obligations.availability import with_groups
from markets.obligations.plans import rules
from markets.obligations.plans.models import ProductionPlan, Reported, SystemData
from portal.access import Actor
from portal.imports import Stored
from portal.reading import Table
from portal.reading.faults import Faults
from portal.storage import bulk


def report_plans(*, table: Table, by: Actor, at: datetime) -> Stored:
    count, url = _store(ProductionPlan, ("mw",), table, Faults(), by, at)
    return Stored(gettext("%(count)s quarters of production plans.") % {"count": count}, url)


def report_system_data(*, table: Table, by: Actor, at: datetime) -> Stored:
    faults = Faults()
    faults.sift(table, rules.check_limits, "min_mw", "max_mw")
    count, url = _store(SystemData, ("min_mw", "max_mw", "droop"), table, faults, by, at)
    return Stored(gettext("%(count)s quarters of system data.") % {"count": count}, url)


def _store(
    model: type[Reported], figures: Sequence[str], table: Table, faults: Faults, by: Actor, at: datetime
) -> tuple[int, str]:
    table = with_groups(table, faults, by=by, at=at)
    faults.refuse()
    names = ("start", "group", "party", "received_at", *figures)
    bulk.insert(model, names, table.adding(received_at=[at] * table.count).cells(*names), replace_on=names[:2])
    return table.count, f"{reverse('plans')}?day={min(table['day'])}"
