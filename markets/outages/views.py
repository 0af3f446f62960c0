"""Bottlenecks, disconnections and deviations."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from markets.forms import GroupsField, PeriodForm, direction_field, group_field, mw_field
from markets.outages import services
from markets.outages.models import Bottleneck, Deviation, Disconnection
from markets.tabs import GRID_TABS, tabbed
from portal.access import EVERYONE, TRADERS, Actor, Request, allow
from portal.accounts.models import Right
from portal.history import audit
from portal.models import Role
from portal.rules.markettime import QUARTER, day_of, floor, label
from portal.rules.zones import ZONES
from portal.text.figures import with_figures
from portal.web.forms import ReasonField, ReasonForm, choices
from portal.web.pages import Action, Label, bound, service_page
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification import register
from qualification.names import GroupColumn

TONES = {"claimed": "warn", "approved": "good", "refused": "bad"}


def _may_end(row: Bottleneck | Disconnection | Deviation, request: Request) -> bool:
    return row.end > max(row.start, floor(request.at, QUARTER) + QUARTER)


class OutageTable(Table):
    party = tables.Column()
    direction = WordColumn(default=_("both"))
    start = TimeColumn()
    end = TimeColumn()
    reason = tables.Column(orderable=False)


class EndColumn(tables.Column):
    """A link for those who may end the row early."""

    def __init__(self, route: str, text: Label, roles: Any) -> None:
        super().__init__(_("Action"), "pk", orderable=False, exclude_from_export=True)
        self.route, self.text, self.roles = route, text, roles

    def render(self, record: Bottleneck | Deviation, table: Any) -> str:
        if not (table.request.actor.has(self.roles) and _may_end(record, table.request)):
            return ""
        return format_html('<a href="{}">{}</a>', reverse(self.route, args=[record.pk]), self.text)


class BottleneckTable(OutageTable):
    group = GroupColumn()
    mw = NumberColumn(_("Left, MW"))
    change = EndColumn("bottleneck-lift", _("Lift"), {Role.MARKET})

    class Meta(Table.Meta):
        sequence = ("group", "party", "direction", "start", "end", "mw", "...")


class DisconnectionTable(OutageTable):
    group = GroupColumn(linkify=lambda record: record.get_absolute_url())
    mw = NumberColumn(_("Left, MW"))
    grid_company = tables.Column()
    status = StatusColumn(tones=TONES)

    class Meta(Table.Meta):
        sequence = ("group", "party", "status", "direction", "start", "end", "mw", "grid_company", "...")


class DeviationTable(OutageTable):
    zone = tables.Column()
    mw = NumberColumn(_("Missing, MW"))
    reported_at = TimeColumn()
    in_time = tables.Column(_("Lower factor from"), empty_values=(), orderable=False)
    change = EndColumn("deviation-end", pgettext_lazy("verb", "End"), TRADERS)

    class Meta(Table.Meta):
        sequence = ("party", "zone", "direction", "start", "end", "mw", "reported_at", "in_time", "...")

    def render_in_time(self, record: Deviation) -> str:
        first = services.in_time_from(record)
        return label(first) if first < record.end else str(_("never"))


def _list(request: Request, table: type[Table], rows: Any, add: Action, roles: Any, **page: Any) -> HttpResponseBase:
    return tabbed(request, GRID_TABS, table, rows.order_by("-end", "-pk"), add, roles, **page)


@allow(EVERYONE, agents=[Right.BID])
def bottlenecks(request: Request) -> HttpResponseBase:
    return _list(
        request,
        BottleneckTable,
        Bottleneck.objects.select_related("party", "group"),
        Action(_("Enter a bottleneck"), reverse("bottleneck-new"), primary=True),
        {Role.MARKET},
        title=_("Bottlenecks"),
        intro=_(
            "Bids beyond what the grid leaves a station group are unavailable, in the auctions and for activation, "
            "without compensation (Art. 20(4), 36(3), 63(2))."
        ),
        empty=_("No bottleneck is expected."),
    )


class BottleneckForm(PeriodForm):
    groups = GroupsField()
    direction = direction_field(both=True)
    mw = mw_field(_("MW left to each group"), 0, initial=0)
    reason = ReasonField(label=_("Reason"), help_text=_("The providers concerned will read it."))
    field_order = ["groups", "direction"]


@allow(Role.MARKET)
def new_bottleneck(request: Request) -> HttpResponse:
    return service_page(
        request,
        BottleneckForm,
        services.expect_bottleneck,
        reverse("bottlenecks"),
        title=_("Enter a bottleneck"),
        intro=with_figures(
            _("Published results stand. Obligations that it shuts in are deducted at factor {mfrr.deduction.grid}.")
        ),
        submit=_("Enter the bottleneck"),
        done=_("The bottleneck is entered, and the providers are told."),
    )


def _end_page(request: Request, row: Any, service: Any, onward: str, title: Label) -> HttpResponse:
    intro = _("It was to last from %(start)s to %(end)s. It ends with the current quarter, or never starts.")
    page = {"title": title, "intro": intro % {"start": label(row.start), "end": label(row.end)}, "submit": title}
    return service_page(request, ReasonForm, service, onward, {"row": row}, done=_("It has been ended."), **page)


@allow(Role.MARKET)
def lift_bottleneck(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Bottleneck, pk=pk)
    title = _("Lift the bottleneck at %(group)s") % {"group": row.group}
    return _end_page(request, row, services.lift_bottleneck, reverse("bottlenecks"), title)


@allow(EVERYONE)
def disconnections(request: Request) -> HttpResponseBase:
    return _list(
        request,
        DisconnectionTable,
        Disconnection.objects.select_related("party", "group"),
        Action(_("Claim a disconnection"), reverse("disconnection-new"), primary=True),
        TRADERS,
        title=_("Disconnections"),
        intro=with_figures(
            _(
                "Capacity that a grid company cut off is deducted at factor {mfrr.deduction.grid}, once staff approve "
                "(Art. 44(3), 57(3))."
            )
        ),
        empty=_("No disconnection has been claimed."),
    )


class DisconnectionForm(PeriodForm):
    group = group_field()
    direction = direction_field(both=True, initial="")
    mw = mw_field(_("MW left to the group"), 0, initial=0)
    grid_company = forms.CharField(label=_("Grid company"), max_length=120)
    reason = ReasonField(label=_("What happened"), help_text=_("Give the grid company's reference, if you have one."))
    field_order = ["group", "direction"]


@allow(TRADERS)
def new_disconnection(request: Request) -> HttpResponse:
    return service_page(
        request,
        DisconnectionForm,
        services.claim_disconnection,
        reverse("disconnections"),
        title=_("Claim a disconnection"),
        intro=_("The group's energy bids above what is left are set aside from the next quarter."),
        submit=_("Send the claim"),
        done=_("The claim is with staff."),
    )


class DecisionForm(forms.Form):
    approve = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[("yes", _("Approve: deduct at the lower factor")), ("no", _("Refuse: the ordinary factors apply"))],
        coerce=lambda value: value == "yes",
        widget=forms.RadioSelect,
    )
    reason = ReasonField(label=_("Reason"))


@allow(EVERYONE)
def disconnection(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Disconnection, pk=pk)
    may_end = request.actor.has(TRADERS | {Role.MARKET}) and row.status != "refused" and _may_end(row, request)
    title, template = _("Disconnection of %(group)s") % {"group": row.group}, "markets/outages/disconnection.html"
    context = {
        "row": row,
        "tone": TONES[row.status],
        "history": audit.timeline(row),
        "actions": [Action(_("It is back on the grid"), reverse("disconnection-end", args=[pk]))] if may_end else [],
    }
    deciding = request.method == "POST" or row.status == Disconnection.Status.CLAIMED
    if not (deciding and request.actor.has({Role.MARKET, Role.SETTLEMENT})):
        return render(request, template, context | {"title": title})
    page = {"title": title, "submit": _("Decide"), "done": _("The provider is told."), "template": template}
    service = services.decide_disconnection
    return service_page(request, DecisionForm, service, request.path, {"row": row}, back="", context=context, **page)


@allow(TRADERS, Role.MARKET)
def end_disconnection(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Disconnection, pk=pk)
    return _end_page(request, row, services.end_disconnection, row.get_absolute_url(), _("End the disconnection"))


@allow(EVERYONE)
def deviations(request: Request) -> HttpResponseBase:
    return _list(
        request,
        DeviationTable,
        Deviation.objects.select_related("party"),
        Action(_("Report a deviation"), reverse("deviation-new"), primary=True),
        TRADERS,
        title=_("Deviations"),
        intro=with_figures(
            _(
                "mFRR-D that is reported missing {disturbance.deviation_notice} ahead is deducted at "
                "factor {mfrr_d.deduction.reported}, not {mfrr_d.deduction.shortfall} (Art. 57(1)(a))."
            )
        ),
        empty=_("No deviation has been reported."),
    )


class DeviationForm(PeriodForm):
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(zone for zone in ZONES if zone.startswith("NO")))
    direction = direction_field()
    mw = mw_field(_("MW that will be missing"))
    reason = ReasonField(label=_("Reason"))
    field_order = ["zone", "direction"]


@allow(TRADERS)
def new_deviation(request: Request) -> HttpResponse:
    def report(*, by: Actor, **data: Any) -> None:
        row = services.report_deviation(by=by, **data)
        if (first := services.in_time_from(row)) > row.start:
            text = _("Quarters before %(time)s are too near for the lower factor (Art. 57(1)).")
            messages.warning(request, text % {"time": label(min(first, row.end))})

    own = next(iter(register.groups_on(day_of(request.at)).values()), None)
    return service_page(
        request,
        bound(request, DeviationForm, initial={"zone": own.zone if own else ""}),
        report,
        reverse("deviations"),
        title=_("Report an mFRR-D deviation"),
        intro=_("Only what you then fail to bid is deducted. Handing the obligation to another costs no deduction."),
        submit=_("Report the deviation"),
        done=_("The deviation is reported."),
    )


@allow(TRADERS)
def end_deviation(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Deviation, pk=pk)
    return _end_page(request, row, services.end_deviation, reverse("deviations"), _("End the deviation"))
