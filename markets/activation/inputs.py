"""Stores the tables that the activation market imports."""

from datetime import datetime
from itertools import repeat

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from markets.activation import outpriced
from markets.activation.bids import services
from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import Need
from markets.prices.models import DayAheadPrice
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import changes
from portal.imports import Stored
from portal.models import Role
from portal.reading import Table
from portal.rules.markettime import day_of, label
from portal.rules.refusals import Refusal
from portal.storage import bulk


def store_need(*, table: Table, by: Actor, at: datetime) -> Stored:
    require_operator(by)
    table, last_selected = table.by_period(), at + terms_for(day_of(at))[ORDER_LEAD]
    coming = table.only([index for index, start in enumerate(table["start"]) if start > last_selected])
    bulk.insert(Need, ("start", "zone", "mw"), coming.cells("start", "zone", "mw"), replace_on=("start", "zone"))
    warnings = []
    if coming.count < table.count:
        first = table.row(table["start"].index(min(table["start"])))
        message = gettext_noop(
            "%(count)s values from %(start)s are left out, since their orders have been sent. Use a direct activation"
        )
        args = {"count": table.count - coming.count, "start": label(first["start"])}
        warnings.append(Refusal(message, args, "65(1)(a)", first.number, "start"))
    return Stored(
        gettext("Need for %(count)s zone-quarters.") % {"count": coming.count}, reverse("control-room"), warnings
    )


@transaction.atomic
def store_day_ahead(*, table: Table, by: Actor, at: datetime) -> Stored:
    """A later import replaces the same quarter. Energy bids are judged by these prices, so they follow."""
    by.require({Role.MARKET, Role.SETTLEMENT})
    table = table.by_period()
    prices = zip(table["start"], table["zone"], table["price"], repeat(at))
    names = ("start", "zone", "price", "received_at")
    bulk.insert(DayAheadPrice, names, prices, replace_on=("start", "zone"), keep=("received_at",))
    days = set(map(day_of, set(table["start"])))
    changes.touch(days, gettext_noop("Day-ahead prices were imported"), at=at)
    with scopes_disabled():
        services.release_held(days, at)
        outpriced.after_prices(days, at)
    summary = gettext("%(count)s quarters of prices.") % {"count": table.count}
    return Stored(summary, f"{reverse('day-ahead')}?day={min(days)}")
