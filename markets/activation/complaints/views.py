"""Complaints in the browser."""

from functools import partial

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.complaints import rules, services
from markets.activation.complaints.models import Complaint
from markets.activation.models import Order
from markets.objections import TONES, AnswerForm, objection_page
from markets.staff import OPERATORS
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.calendar.clock import terms_for
from portal.rules.markettime import Period, day_of, label
from portal.web.forms import InstantField, ReasonField
from portal.web.pages import Action, bound, form_page, list_page
from portal.web.tables import StatusColumn, Table, TimeColumn


class ComplaintTable(Table):
    id = tables.Column(_("Number"), linkify=True)
    party = tables.Column()
    bid = tables.Column(_("Bid"), accessor="order__bid__ref")
    recorded_start = TimeColumn()
    recorded_end = TimeColumn()
    start = TimeColumn()
    end = TimeColumn()
    state = StatusColumn(tones=TONES)


@allow(EVERYONE)
def complaint_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        ComplaintTable,
        Complaint.objects.select_related("party", "order__bid").order_by("-pk"),
        title=_("Complaints about activations"),
        empty=_("There is none. Under the 2024 terms, a provider raises one from the order's page (section 8)."),
    )


class TimeField(InstantField):
    """A direct activation starts at any second."""

    widget = forms.DateTimeInput(format="%Y-%m-%dT%H:%M:%S", attrs={"type": "datetime-local", "step": 1})


class ComplaintForm(forms.Form):
    start = TimeField(label=_("It really started"))
    end = TimeField(label=_("It really stopped"))
    reason = ReasonField(label=_("What happened"))


@allow(TRADERS)
def new_complaint(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order.objects.select_related("bid"), pk=pk)
    recorded = rules.span([one.profile for one in services.activation(order) or [order]])
    terms, intro = terms_for(day_of(order.quarter)), ""
    if (closes := rules.deadline(day_of(order.quarter), terms)) and (length := terms[rules.TIME_ABOVE]):
        intro = _(
            "Bid %(bid)s is recorded as running from %(start)s to %(end)s. You can complain until %(closes)s, if that "
            "is wrong by more than %(minutes)s minutes or %(mwh)s MWh within one hour (2024 terms, section 8)."
        ) % {
            "bid": order.bid.ref,
            "start": label(recorded.start),
            "end": label(recorded.end),
            "closes": label(closes),
            "minutes": length // rules.MINUTE,
            "mwh": terms[rules.ENERGY_ABOVE],
        }
    return form_page(
        request,
        bound(request, ComplaintForm, initial=vars(recorded)),
        lambda data: services.complain(order=order, **data, by=request.actor, at=request.at).get_absolute_url(),
        title=_("Complain of an activation's times"),
        intro=intro,
        submit=_("Send to the control room"),
        done=_("The complaint is sent. You get a notice when it is answered."),
        back=order.get_absolute_url(),
    )


@allow(EVERYONE)
def complaint_page(request: Request, pk: int) -> HttpResponse:
    complaint = get_object_or_404(Complaint.objects.select_related("party", "order__bid__group"), pk=pk)
    is_open = complaint.state == Complaint.State.OPEN
    blocks = [order.profile for order in services.activation(complaint.order)] if is_open else []
    form = bound(request, AnswerForm)
    form.fields["upheld"].help_text = _("Upholding it corrects the record to these times.")
    return objection_page(
        request,
        complaint,
        form,
        partial(services.answer, complaint=complaint),
        roles=OPERATORS,
        template="markets/activation/complaint.html",
        context={
            "complaint": complaint,
            "deviations": blocks and rules.deviations(blocks, Period(complaint.start, complaint.end)),
        },
    )


def order_actions(request: Request, order: Order) -> list[Action]:
    day = day_of(order.quarter)
    if (closes := rules.deadline(day, terms_for(day))) is None:
        return []
    orders = services.activation(order)
    raised = list(Complaint.objects.filter(order__in=[order, *orders]).order_by("pk"))
    actions = [Action(f"{one}: {one.get_state_display()}", one.get_absolute_url()) for one in raised]
    in_time = orders and max(one.end for one in orders) <= request.at < closes
    if in_time and request.actor.has(TRADERS) and all(one.state != Complaint.State.OPEN for one in raised):
        actions.append(Action(_("Complain of the times"), reverse("complaint-new", args=[order.pk])))
    return actions
