"""What decides whether bids are available: heartbeats, reported faults and the TSO's marks."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.activation import heartbeats, interventions
from markets.activation.availability import MARK_ARTICLES
from markets.activation.models import Heartbeat, Mark
from markets.activation.rules.articles import articles_for
from markets.activation.rules.figures import AVAILABILITY
from markets.activation.views.common import DIRECTIONS, quarter_parameter
from markets.forms import PeriodForm
from markets.staff import OPERATORS
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.calendar.clock import terms_for
from portal.once.middleware import repeatable
from portal.operating import lanes
from portal.rules.markettime import DAY, HOUR, QUARTER, Week, day_of, floor, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from portal.scheduling import intake
from portal.text.figures import with_figures
from portal.text.wording import cited
from portal.web.forms import InstantField, NumberField, ReasonField
from portal.web.pages import Action, bound, day_parameter, form_page, list_page, press
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.models import StationGroup
from qualification.names import GroupColumn, GroupField


class MissTable(Table):
    quarter = TimeColumn(_("Bids were unavailable in the quarter"))
    party = tables.Column(_("Provider"))
    sent_at = TimeColumn(_("Heartbeat sent"))


@allow(EVERYONE, agents=[Right.ANSWER])
def heartbeat_list(request: Request) -> HttpResponseBase:
    week = Week.of(day := day_parameter(request, day_of(request.at)))
    names = dict(request.actor.participants().values_list("pk", "name"))
    required = terms_for(week.sunday)[AVAILABILITY]
    missed = Heartbeat.objects.filter(
        quarter__gte=legal(week.monday), quarter__lt=legal(week.sunday + DAY), answered_at=None, unsent=False
    ).exclude(pk__in=heartbeats.waiting(request.at))
    rows = sorted(heartbeats.availability(week, request.at), key=lambda row: (row.percent, names[row.party_id]))
    return list_page(
        request,
        MissTable,
        missed.select_related("party").order_by("-quarter", "party"),
        title=_("Heartbeats in %(week)s") % {"week": week},
        intro=_(
            "A provider with bids gets a heartbeat before each quarter. If it is not answered by the "
            "selection, the bids are unavailable in that quarter (Art. 68(3)-(4), 81(3)-(4))."
        ),
        empty=_("No heartbeat was missed in this week."),
        template="markets/activation/heartbeats.html",
        context={"day": day, "required": required, "parties": [(names[row.party_id], row) for row in rows]},
    )


@lanes.for_answers
@allow(TRADERS, agents=[Right.ANSWER])
@require_POST
@repeatable
def answer_heartbeat(request: Request, pk: int) -> HttpResponse:
    beat = get_object_or_404(Heartbeat, pk=pk)
    with intake.receiving(answer=True) as at:
        done = _("The heartbeat is answered.")
        return press(
            request, lambda: heartbeats.answer(heartbeat=beat, by=request.actor, at=at), done, reverse("orders")
        )


class MarkTable(Table):
    start = TimeColumn()
    end = TimeColumn()
    party = tables.Column(_("Provider"))
    group = GroupColumn()
    direction = WordColumn(default=_("both"))
    ref = tables.Column(default=_("all"))
    kind = tables.Column()
    mw = NumberColumn(_("Left, MW"))
    reason = tables.Column()
    telephoned_at = TimeColumn(visible=False)  # the page has it in the last column
    lift = tables.TemplateColumn(
        template_name="markets/activation/lift.html",
        verbose_name=_("Action"),
        orderable=False,
        exclude_from_export=True,
    )

    def render_kind(self, value: str, record: Mark) -> str:
        return cited(value, ", ".join(articles_for(Product, MARK_ARTICLES[Mark.Kind(record.kind)])))


@allow(EVERYONE, agents=[Right.ANSWER])
def mark_list(request: Request) -> HttpResponseBase:
    actor = request.actor
    label = _("Mark or suspend bids") if actor.is_staff else _("Report a fault")
    return list_page(
        request,
        MarkTable,
        Mark.objects.select_related("party", "group").order_by("-end", "-pk"),
        title=_("Faults and unavailable bids"),
        empty=_("No fault is reported, and no bid is marked."),
        actions=[Action(label, reverse("mark-new"), True)] if actor.has(TRADERS | OPERATORS) else [],
        template="markets/activation/order_list_page.html",
        context={"liftable": Mark.Kind.values if actor.has(OPERATORS) else ["fault"] * actor.has(TRADERS)},
    )


class MarkForm(PeriodForm):
    field_order = ["kind", "group", "direction", "ref"]

    kind = forms.ChoiceField(
        label=_("What applies"), choices=Mark.Kind.choices, widget=forms.RadioSelect, initial=Mark.Kind.GRID
    )
    group: Any = GroupField(empty_label=None)
    direction = forms.ChoiceField(label=_("Direction"), choices=[("", _("both")), *DIRECTIONS], required=False)
    ref = forms.CharField(label=_("Bid"), max_length=60, required=False, help_text=_("Leave it empty for all bids."))
    mw = NumberField(
        label=_("MW still available"), decimal_places=1, min_value=0, max_value=9999, required=False, initial=0
    )
    reason = ReasonField(label=_("Reason"), help_text=_("Both the provider and the control room read it."))

    def __init__(self, *args: Any, staff: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["group"].queryset = StationGroup.objects.all()  # type: ignore[attr-defined]
        if not staff:
            del self.fields["kind"]


@allow(TRADERS, OPERATORS, agents=[Right.ANSWER])
def new_mark(request: Request) -> HttpResponse:
    staff = request.actor.is_staff
    start = quarter_parameter(request, floor(request.at, QUARTER))
    initial = {name: request.GET.get(name) for name in ("group", "ref")}
    initial_end = start + (QUARTER if request.GET.get("ref") else HOUR)
    form = bound(request, MarkForm, staff=staff, initial={**initial, "start": start, "end": initial_end})

    def act(data: dict[str, Any]) -> str:
        given = {name: data[name] for name in ("group", "direction", "ref", "reason")}
        kind, mw = data.get("kind", Mark.Kind.FAULT), data["mw"] or ZERO
        interventions.mark(kind=kind, period=data["period"], mw=mw, **given, by=request.actor, at=request.at)
        return reverse("marks")

    for_provider = with_figures(
        _(
            "Bids are binding after the gate, so report what you cannot deliver (Art. 61(5), 81(2)). It is then "
            "not ordered. An obligation that it leaves uncovered is deducted at factor {mfrr.deduction.shortfall}. "
            "A failed order costs factor {mfrr.deduction.non_delivery} in mFRR, "
            "and a share of the payment for {mfrr_d.deduction.clawback} in mFRR-D."
        )
    )
    return form_page(
        request,
        form,
        act,
        title=_("Mark or suspend bids") if staff else _("Report a fault"),
        intro=_("The provider is told, with the reason (Art. 63(2), 63(4)-(5), 79(5)-(7)).") if staff else for_provider,
        submit=_("Mark the bids") if staff else _("Report the fault"),
        done=_("It applies from the next selection, and the other side has been told."),
        back=reverse("marks"),
    )


@allow(TRADERS, OPERATORS, agents=[Right.ANSWER])
@require_POST
def lift_mark(request: Request, pk: int) -> HttpResponse:
    mark, done = get_object_or_404(Mark, pk=pk), _("The bids are available again from the next quarter.")
    return press(
        request, lambda: interventions.lift(mark=mark, by=request.actor, at=request.at), done, reverse("marks")
    )


class CallForm(forms.Form):
    telephoned_at = InstantField(label=_("Time of the call"))
    how = ReasonField(label=_("Who answered, and what was said"), help_text=_("The provider can read it."))


@allow(OPERATORS, agents=[Right.ANSWER])
def record_call(request: Request, pk: int) -> HttpResponse:
    mark, back = get_object_or_404(Mark, pk=pk), reverse("marks")

    def act(data: dict[str, Any]) -> str:
        interventions.record_call(mark=mark, **data, by=request.actor, at=request.at)
        return back

    return form_page(
        request,
        bound(request, CallForm, initial={"telephoned_at": request.at}),
        act,
        title=f"{_('Record the call')}: {mark.party}",
        intro=_("A provider whose bids are suspended must also be told by telephone (Art. 63(5), 79(7))."),
        submit=_("Record"),
        done=_("Recorded."),
        back=back,
    )
