"""The activation market's part of the home page."""

from typing import Any

from markets.activation import cover
from markets.activation.bids.rules.market import preliminary_deadline
from markets.activation.rules.articles import article_for
from markets.activation.views.orders import waiting
from portal.access import Request
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, day_of


def to_answer(request: Request) -> dict[str, Any] | None:
    now = waiting(request)
    return now if now["open"] or now["beats"] else None


def uncovered(request: Request) -> dict[str, Any] | None:
    days = []
    for day in (day_of(request.at), day_of(request.at) + DAY):
        for product in cover.PRODUCTS:
            if gaps := cover.open_gaps(day, request.at, product=product):
                terms, count = terms_for(day), len({gap.quarter for gap in gaps})
                cost, deadline = cover.cost_of(gaps, terms), preliminary_deadline(product, day, terms)
                days.append((day, product, article_for(product, "42(2)"), count, cost, deadline))
    return {"days": days} if days else None
