"""A provider withdraws bids for a fault, or corrects an order's times. Also mFRR-D's part of an order's page."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.models import Order
from markets.activation.views.common import DIRECTIONS, quarter_parameter
from markets.disturbance.delivery import corrections, services
from markets.disturbance.delivery.rules.activations import clock
from markets.disturbance.models import Correction, Withdrawal
from markets.forms import PeriodForm
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import HOUR, QUARTER, day_of, floor
from portal.rules.numbers import plain
from portal.scheduling import intake
from portal.text.figures import with_figures
from portal.web.forms import InstantField, ReasonField
from portal.web.pages import Action, bound, form_page, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn, group_choices


class WithdrawalTable(Table):
    bid__start = TimeColumn(_("Quarter"))
    bid__ref = tables.Column(_("Bid"), linkify=("energy-bid", [tables.A("bid_id")]))
    party = tables.Column(_("Provider"))
    bid__group__code = GroupColumn()
    bid__direction = WordColumn(_("Direction"))
    bid__mw = NumberColumn(_("MW"))
    fault = tables.Column(_("Fault"))
    evidence = tables.Column(_("Documented in"))
    at = TimeColumn(_("Withdrawn"))


@allow(EVERYONE, agents=[Right.BID])
def withdrawals(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        WithdrawalTable,
        Withdrawal.objects.select_related("party", "bid__group").order_by("-at", "pk"),
        title=_("mFRR-D bids withdrawn for a fault"),
        intro=_("After the gate, only a technical fault that can be documented lets a bid be withdrawn (Art. 77(5))."),
        empty=_("No bid has been withdrawn for a fault."),
        actions=[Action(_("Withdraw bids"), reverse("fault-withdraw"), True)] if request.actor.has(TRADERS) else [],
    )


class FaultForm(PeriodForm):
    field_order = ["station_group", "direction", "ref"]

    station_group = forms.ChoiceField(label=_("Station group"))
    direction = forms.ChoiceField(label=_("Direction"), choices=[("", _("both")), *DIRECTIONS], required=False)
    ref = forms.CharField(label=_("Bid"), max_length=60, required=False, help_text=_("Leave it empty for all bids."))
    fault = ReasonField(label=_("Fault"), help_text=_("The control room is told at once."))
    evidence = forms.CharField(
        label=_("Documented in"), max_length=200, help_text=_("Such as an entry in the alarm log, or a work order.")
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["station_group"].choices = group_choices()  # type: ignore[attr-defined]


@allow(TRADERS, agents=[Right.BID])
def withdraw(request: Request) -> HttpResponse:
    start = quarter_parameter(request, floor(request.at, QUARTER))
    initial = {"station_group": request.GET.get("group"), "ref": request.GET.get("ref")}
    form = bound(request, FaultForm, initial={**initial, "start": start, "end": start + HOUR})

    def act(data: dict[str, Any]) -> str:
        with intake.receiving() as at:
            services.withdraw(**data, by=request.actor, at=at)
        return reverse("fault-withdrawals")

    return form_page(
        request,
        form,
        act,
        title=_("Withdraw mFRR-D bids for a technical fault"),
        intro=with_figures(
            _(
                "An obligation that this leaves uncovered is deducted at factor {mfrr_d.deduction.shortfall} "
                "(Art. 57(1)). "
                "A bid that stays and fails when it is ordered costs its share of the capacity payment for "
                "{mfrr_d.deduction.clawback} (Art. 57(2))."
            )
        ),
        submit=_("Withdraw the bids"),
        done=_("The bids are withdrawn, and the control room has been told."),
        back=reverse("fault-withdrawals"),
    )


def _to_the_second() -> forms.DateTimeInput:
    return forms.DateTimeInput(format="%Y-%m-%dT%H:%M:%S", attrs={"type": "datetime-local", "step": 1})


class TimesForm(forms.Form):
    start = InstantField(label=_("Start"), widget=_to_the_second())
    end = InstantField(label=_("Stop"), widget=_to_the_second())
    reason = ReasonField(label=_("Reason"), help_text=_("What was wrong, and how you know the real times."))


@allow(TRADERS, agents=[Right.ANSWER])
def correct(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk)
    form, back = bound(request, TimesForm, initial={"start": order.start, "end": order.end}), order.get_absolute_url()
    for name, (first, last) in corrections.correctable(order).items():
        form.fields[name].help_text = _("From %(first)s to %(last)s.") % {"first": clock(first), "last": clock(last)}

    def act(data: dict[str, Any]) -> str:
        corrections.correct(order=order, **data, by=request.actor, at=request.at)
        return back

    return form_page(
        request,
        form,
        act,
        title=_("Correct the start and stop of bid %(bid)s") % {"bid": order.bid.ref},
        intro=_(
            "The new times count as far as measured delivery bears them out. Without a measurement, or where they "
            "would move an imbalance price, they wait for staff (Art. 85(4))."
        ),
        submit=_("Correct the times"),
        done=_("The correction is recorded."),
        back=back,
    )


class DecisionForm(forms.Form):
    approve = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[("yes", _("Approve")), ("no", _("Refuse"))],
        coerce=lambda value: value == "yes",
        widget=forms.RadioSelect,
    )
    reason = ReasonField(label=_("Reason"), help_text=_("The provider can read it."))


@allow(corrections.DECIDERS)
def decide(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Correction, pk=pk)
    order, back = row.order, row.order.get_absolute_url()

    def act(data: dict[str, Any]) -> str:
        corrections.decide(correction=row, **data, by=request.actor, at=request.at)
        return back

    intro = _(
        "%(party)s says that %(mw)s MW ran from %(start)s to %(end)s, and not from %(old_start)s to %(old_end)s: "
        "“%(reason)s”. If you approve, the payment follows, and so may everyone's imbalance price (Art. 85(4), 97(2))."
    )
    times = {"start": row.start, "end": row.end, "old_start": order.start, "old_end": order.end}
    about = {"party": row.party, "mw": plain(order.mw), "reason": row.reason}
    return form_page(
        request,
        bound(request, DecisionForm),
        act,
        title=_("Decide on the corrected times of bid %(bid)s on %(day)s")
        % {"bid": order.bid.ref, "day": day_of(order.quarter)},
        intro=intro % (about | {name: clock(instant) for name, instant in times.items()}),
        submit=_("Decide"),
        done=_("The provider is told."),
        back=back,
    )


def corrections_panel(request: Request) -> dict[str, Any] | None:
    found = list(corrections.waiting())
    return {"corrections": found} if found else None
