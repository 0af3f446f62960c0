"""What mFRR-D shows on an order's page."""

from django import template
from django.template.loader import render_to_string
from django_scopes import scopes_disabled

from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Order
from markets.disturbance.delivery import activations, corrections, failures
from markets.rules.charges import Item
from markets.staff import OPERATORS
from portal.access import TRADERS, Request
from portal.calendar.clock import terms_for
from portal.rules.markettime import day_of

register = template.Library()


@register.simple_tag
def disturbance_section(request: Request, order: Order) -> str:
    if order.process != Process.DISTURBANCE:
        return ""
    day, place = day_of(order.quarter), (order.party_id, order.quarter, order.bid.zone, order.bid.direction)
    with scopes_disabled():  # a share follows from the ledger; only the lines of the order's own party are kept
        found = [item for item in failures.items(day, terms_for(day)) if isinstance(item, Item)]
    lines = [item for item in found if (item.party_id, item.start, item.zone, item.direction) == place]
    context = {
        "order": order,
        "classification": activations.classification_of(order),
        "corrections": order.corrections.order_by("pk"),
        "may_decide": request.actor.has(corrections.DECIDERS),
        "lines": lines,
        "total": sum(item.charge.amount for item in lines),
        "may_classify": request.actor.has(OPERATORS),
        "may_correct": request.actor.has(TRADERS) and not corrections.uncorrectable(order, request.at),
    }
    return render_to_string("markets/disturbance/order.html", context, request)
