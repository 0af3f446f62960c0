"""Staff load what the day-ahead market has handed over. A later import replaces the same quarter."""

from collections.abc import Callable
from datetime import date, datetime
from itertools import repeat

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.prices.models import DayAheadPrice
from portal import bulk, changes
from portal.access import Actor
from portal.imports import Stored
from portal.models import Role
from portal.reading import Table
from portal.rules.markettime import day_of

# Called with the delivery days that got prices, in the import's transaction and with every party in view.
ON_PRICES: list[Callable[[set[date], datetime], None]] = []


@transaction.atomic
def enter_prices(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.require({Role.MARKET, Role.SETTLEMENT})
    table = table.by_period()
    prices = zip(table["start"], table["zone"], table["price"], repeat(at))
    names = ("start", "zone", "price", "received_at")
    bulk.insert(DayAheadPrice, names, prices, replace_on=("start", "zone"), keep=("received_at",))
    days = set(map(day_of, set(table["start"])))
    changes.touch(days, gettext_noop("Day-ahead prices were imported"), at=at)
    with scopes_disabled():
        for handler in ON_PRICES:
            handler(days, at)
    summary = _("%(count)s quarters of prices.") % {"count": table.count}
    return Stored(summary, f"{reverse('day-ahead')}?day={min(days)}")
