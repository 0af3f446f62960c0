"""What the exceptions show on other subjects' pages."""

from datetime import date
from typing import Any

from django import template

from markets.activation.models import EnergyBid
from markets.activation.staff import OPERATORS
from markets.capacity import prices
from markets.capacity.models import Bid
from markets.exceptions import inquiries, purchases
from markets.exceptions.models import MarketMessage
from markets.exceptions.views.inquiries import status
from portal.rules.products import Market

register = template.Library()


@register.inclusion_tag("markets/exceptions/day_messages.html")
def day_messages(day: date) -> dict[str, Any]:
    return {"items": list(MarketMessage.objects.filter(day=day, replacement=None).order_by("-pk")[:3])}


@register.inclusion_tag("markets/exceptions/bid_box.html", takes_context=True)
def bid_exceptions(context: template.Context, bid: inquiries.AnyBid) -> dict[str, Any]:
    request, is_capacity = context["request"], isinstance(bid, Bid)
    if request.actor.agent:
        return {}
    return {
        "bid": bid,
        "market": Market.CAPACITY if is_capacity else Market.ENERGY if isinstance(bid, EnergyBid) else inquiries.TENDER,
        "operator": request.actor.has(OPERATORS),
        "is_open": request.at < inquiries.gate_of(bid),
        "cleared": isinstance(bid, Bid) and prices.current(bid.product, bid.day),
        "inquiries": [(row, *status(row, request.at)) for row in inquiries.about(bid)],
        "purchases": list(purchases.listed().filter(bid=bid.pk)) if is_capacity else [],
    }
