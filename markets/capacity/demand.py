"""What the TSO will buy. It is public from the moment that bidding opens (Art. 18(2), 33(2))."""

from collections.abc import Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.capacity import gates
from markets.capacity.models import Demand
from markets.capacity.rules.terms import MARKETS
from portal.access import Actor
from portal.history import audit
from portal.imports import Stored
from portal.models import Role
from portal.reading import Row
from portal.rules.markettime import day_of, day_period
from portal.rules.refusals import Refusal, refuse_any
from portal.storage import bulk

SET = audit.Event("capacity.demand.set", gettext_noop("Set %(hours)s hours of demand, from %(first)s to %(last)s"))


def of_day(product: str, day: date) -> QuerySet[Demand]:
    period = day_period(day)
    return Demand.objects.filter(product=product, start__gte=period.start, start__lt=period.end)


def published(product: str, day: date, at: datetime) -> QuerySet[Demand]:
    return of_day(product, day) if at >= gates.window(product, day).start else Demand.objects.none()


@transaction.atomic
def enter(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """`rows` are those of a `demand` table, one for each hour. An auction that waits for staff can still change."""
    by.require({Role.MARKET})
    first_rows = {(day_of(row["start"]), row["product"]): row.number for row in reversed(rows)}
    auctions = gates.lock(first_rows)
    message = gettext_noop("The gate for %(product)s on %(day)s has closed, so its demand cannot change")
    refuse_any(
        Refusal(message, {"product": product, "day": day}, MARKETS[product].demand, first_rows[day, product], "start")
        for auction in auctions
        for day, product in [(auction.day, auction.product)]
        if not auction.manual and (auction.closed or at >= gates.window(product, day).end)
    )
    names = ("start", "product", "zone", "direction", "mw")
    bulk.insert(Demand, names, ([row[name] for name in names] for row in rows), replace_on=names[:-1])
    (first, product), (last, _product) = min(first_rows), max(first_rows)
    SET.record(by=by, at=at, data={"hours": len(rows), "first": first, "last": last})
    summary = gettext("%(count)s hours of demand.") % {"count": len(rows)}
    return Stored(summary, f"{reverse('capacity-demand')}?day={first}&product={product}")
