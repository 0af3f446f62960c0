"""Orders: those that wait for an answer, a day's list, and one order with what it delivered and earned."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.activation import heartbeats, published
from markets.activation.complaints import views as complaints
from markets.activation.energy import delivered, paid
from markets.activation.energy.rules.profiles import STOP_PREPARATION, STOP_RAMP, ramp_energy
from markets.activation.models import Order
from markets.activation.orders import answers, manual
from markets.activation.rules.articles import article_for
from markets.activation.views import prolongation
from markets.activation.views.common import ORDER_TONES, fragment, ids, live, warn_of_unmet
from markets.staff import OPERATORS
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.once.middleware import repeatable
from portal.operating import lanes
from portal.rules.markettime import QUARTER, Period, day_of, day_period
from portal.rules.numbers import ZERO
from portal.scheduling import intake
from portal.text.figures import with_figures
from portal.text.wording import describe
from portal.web.forms import ReasonForm
from portal.web.pages import Label, bound, day_parameter, form_page, list_page, press
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn


class OrderTable(Table):
    quarter = TimeColumn(_("Quarter"), linkify=lambda record: record["url"])
    party = tables.Column(_("Provider"))
    bid = tables.Column(_("Bid"))
    group = GroupColumn()
    zone = tables.Column(_("Zone"))
    process = WordColumn(_("Process"))
    direction = WordColumn(_("Direction"))
    mw = NumberColumn(_("MW"))
    mwh = NumberColumn(_("Ordered, MWh"))
    delivered = NumberColumn(_("Delivered, MWh"))
    state = StatusColumn(_("Answer"), tones={str(state): tone for state, tone in ORDER_TONES.items()})

    def render_state(self, value: str, record: Any, bound_column: Any) -> str:
        return bound_column.column.render(Order.State(value).label, record, bound_column)

    def value_state(self, value: str) -> str:
        return value


def _rows(day: date) -> list[dict[str, Any]]:
    period = day_period(day)
    orders = list(published.orders_in(period).select_related("party", "bid__group"))
    parts = defaultdict(list)
    for part in delivered.parts(orders):
        parts[part.order.pk].append(part)
    return [
        {
            "url": order.get_absolute_url(),
            "quarter": order.quarter,
            "party": order.party.name,
            "bid": order.bid.ref,
            "group": order.bid.group.code,
            "zone": order.bid.zone,
            "process": order.process,
            "direction": order.bid.direction,
            "mw": order.mw,
            "mwh": sum((part.mwh for part in parts[order.pk]), ZERO),
            "delivered": _delivered_mwh(order, parts[order.pk]),
            "state": order.state,
        }
        for order in reversed(orders)
        if order.quarter in period
    ]


def _delivered_mwh(order: Order, parts: list[delivered.Part]) -> Decimal | None:
    if not (order.failed or any(part.measured for part in parts)):
        return None
    return sum((part.delivered_mwh for part in parts), ZERO)


def waiting(request: Request) -> dict[str, Any]:
    """What a provider must answer now, and what it is delivering."""
    near = Order.objects.filter(quarter__gte=request.at - 2 * QUARTER, end__gt=request.at)
    orders = list(near.select_related("bid__group").order_by("start", "pk"))
    confirmed = [order for order in orders if order.state == Order.State.CONFIRMED]
    return {
        "open": [order for order in orders if order.state == Order.State.OPEN and order.answer_by >= request.at],
        "running": [order for order in confirmed if order.start < order.end],
        "stopped": [order for order in confirmed if order.start == order.end],
        "beats": [(beat, heartbeats.deadline(beat.quarter)) for beat in heartbeats.waiting(request.at)],
        "may_answer": request.actor.has(TRADERS),
    }


@allow(EVERYONE, agents=[Right.ANSWER])
def order_list(request: Request) -> HttpResponseBase:
    now = "" if request.actor.is_staff else live(request, "markets/activation/waiting.html", waiting(request))
    if request.htmx:
        return fragment(request, now)
    day = day_parameter(request, day_of(request.at))
    return list_page(
        request,
        OrderTable,
        _rows(day),
        title=_("Activation orders"),
        empty=with_figures(
            _("No orders on this day. They leave {mfrr.energy.order_lead} before each quarter, or at once if direct.")
        ),
        template="markets/activation/orders.html",
        context={"day": day, "live": now},
    )


@lanes.for_answers
@allow(TRADERS, agents=[Right.ANSWER])
@require_POST
@repeatable
def answer(request: Request) -> HttpResponse:
    given: dict[int, str | None] = dict.fromkeys(ids(",".join(request.POST.getlist("confirm")).split(",")))
    why = request.POST.get("reason", "").replace("\0", "")[:500]
    given |= dict.fromkeys(ids(request.POST.getlist("refuse")), why)
    done = (
        _("The order is refused. Call the control room (Art. 64(3)).") if "refuse" in request.POST else _("Confirmed.")
    )
    with intake.receiving(answer=True) as at:
        return press(request, lambda: answers.answer(answers=given, by=request.actor, at=at), done, reverse("orders"))


@lanes.for_answers
@allow(TRADERS, agents=[Right.ANSWER])
def refuse(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order.objects.select_related("bid__group"), pk=pk)
    if order.state != Order.State.OPEN:
        return redirect(order)
    context = {"title": _("Refuse this order?"), "order": order, "deducted": article_for(order.bid.product, "73(1)")}
    return render(request, "markets/activation/refuse.html", context)


@allow(EVERYONE, agents=[Right.ANSWER])
def order_detail(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order.objects.select_related("bid__group", "party"), pk=pk)
    around = published.orders_in(Period(order.quarter, order.quarter + 2 * QUARTER)).filter(bid__group=order.bid.group)
    parts = [part for part in delivered.parts(list(around)) if part.order.pk == order.pk]
    # A quarter's price is everyone's from the quarter's end, and nobody's before.
    charges = {
        part.quarter: charge for part, charge in paid.charges(parts) if published.priced_at(part.quarter) <= request.at
    }
    ramp = {} if order.failed else ramp_energy(order.profile)
    blocks = {part.quarter: part for part in parts}
    context = {
        "title": _("Order for bid %(bid)s") % {"bid": order.bid.ref},
        "order": order,
        "actions": complaints.order_actions(request, order) + prolongation.order_actions(request, order),
        "tone": ORDER_TONES[order.state],
        "quarters": [(at, blocks.get(at), ramp.get(at), charges.get(at)) for at in sorted({*blocks, *ramp})],
        "outside": article_for(order.bid.product, "63(3)"),
        "history": audit.timeline(order),
        "may_answer": request.actor.has(TRADERS) and order.state == Order.State.OPEN,
        "operator": request.actor.has(OPERATORS),
    }
    return render(request, "markets/activation/order.html", context)


class LateConfirmationForm(ReasonForm):
    nevertheless = forms.BooleanField(
        label=_("Record it all the same"),
        required=False,
        help_text=_("The order is then paid, its deduction falls away, and it may set the price."),
    )


def _with_reason(request: Request, order: Order, service: Any, form: type[ReasonForm], **page: Any) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        service(order=order, **data, by=request.actor, at=request.at)
        return order.get_absolute_url()

    return form_page(request, bound(request, form), act, back=order.get_absolute_url(), **page)


@allow(OPERATORS, agents=[Right.ANSWER])
def deactivate(request: Request, pk: int) -> HttpResponse:
    terms, minute = terms_for(day_of(request.at)), timedelta(minutes=1)
    minutes = {"before": terms[STOP_PREPARATION] // minute, "ramp": terms[STOP_RAMP] // minute}
    intro = _("The provider prepares for %(before)s min and ramps down in %(ramp)s min (Art. 66(3)).") % minutes
    page = {"title": _("Deactivate early"), "intro": intro, "submit": _("Deactivate"), "done": _("Deactivated.")}
    return _with_reason(request, get_object_or_404(Order, pk=pk), manual.deactivate, ReasonForm, **page)


@allow(OPERATORS, agents=[Right.ANSWER])
def confirm_by_telephone(request: Request, pk: int) -> HttpResponse:
    intro: Label = _(
        "The provider has said on the telephone that it delivers, so the order is paid (Art. 70(3), 83(2))."
    )
    order = get_object_or_404(Order, pk=pk)
    if warning := answers.overtaken(order, request.at):
        intro = f"{describe(warning)}. {intro}"
    form = LateConfirmationForm if warning else ReasonForm
    page = {"title": _("Record a confirmation"), "intro": intro, "submit": _("Record"), "done": _("Recorded.")}
    return _with_reason(request, order, answers.confirm_by_telephone, form, **page)


@allow(OPERATORS, agents=[Right.ANSWER])
@require_POST
def cover(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk)
    how: dict[str, Any] = {"order": order, "by": request.actor, "at": request.at}
    back = reverse("control-room")
    if "dismiss" in request.POST:
        return press(request, lambda: manual.close_failed(**how), _("The order is left uncovered."), back)
    done = _("Covered by a direct activation.")
    return press(request, lambda: warn_of_unmet(request, manual.cover(**how)), done, back)
