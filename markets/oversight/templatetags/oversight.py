"""Inquiries and special purchases, on a bid's page."""

from typing import Any

from django import template

from markets.activation.models import EnergyBid
from markets.capacity import prices
from markets.capacity.models import Bid
from markets.capacity.purchases import services
from markets.oversight import inquiries
from markets.oversight.views.inquiries import status
from markets.staff import OPERATORS
from portal.rules.products import Market

register = template.Library()


@register.inclusion_tag("markets/oversight/bid_box.html", takes_context=True)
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
        "purchases": list(services.listed().filter(bid=bid.pk)) if is_capacity else [],
    }
