"""Staff load what the day-ahead market has handed over. A later import replaces the same quarter."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from operator import itemgetter

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.prices.models import Border, DayAheadPrice
from portal import bulk, changes
from portal.access import Actor
from portal.imports import Stored
from portal.models import Role
from portal.reading import Row
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, refuse_any

# Called with the delivery days that got prices, in the import's transaction and with every party in view.
ON_PRICES: list[Callable[[set[date], datetime], None]] = []


@transaction.atomic
def enter_prices(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require({Role.MARKET, Role.SETTLEMENT})
    prices = ((row["start"], row["zone"], row["price"], at) for row in rows)
    names = ("start", "zone", "price", "received_at")
    bulk.insert(DayAheadPrice, names, prices, replace_on=("start", "zone"), keep=("received_at",))
    days = {day_of(row["start"]) for row in rows}
    changes.touch(days, gettext_noop("Day-ahead prices were imported"), at=at)
    with scopes_disabled():
        for handler in ON_PRICES:
            handler(days, at)
    summary = _("%(count)s quarters of prices.") % {"count": len(rows)}
    return Stored(summary, f"{reverse('day-ahead')}?day={min(days)}")


@transaction.atomic
def enter_borders(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require({Role.MARKET})
    message = gettext_noop("A border joins two different zones, and this row has %(zone)s twice")
    loops = {row.number: row["to"] for row in rows if row["from"] == row["to"]}
    refuse_any(Refusal(message, {"zone": zone}, "14(1)", number, "to") for number, zone in loops.items())
    key, figures = ("start", "from_zone", "to_zone"), ("ntc", "atc", "cost")
    values = itemgetter("start", "from", "to", *figures)
    bulk.insert(Border, key + figures, (values(row.values) for row in rows), replace_on=key)
    summary = _("%(count)s quarters of border capacity.") % {"count": len(rows)}
    return Stored(summary, f"{reverse('borders')}?day={day_of(min(row['start'] for row in rows))}")
