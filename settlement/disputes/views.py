"""Disputes in the browser."""

from functools import partial
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.objections import TONES, AnswerForm, objection_page
from markets.rules.charges import Kind
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.models import Role
from portal.rules.tsos import BOTH
from portal.web.forms import NumberField, ReasonField
from portal.web.pages import Action, bound, form_page, list_page
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn
from qualification.names import GroupColumn
from settlement.disputes import services
from settlement.disputes.models import Dispute
from settlement.disputes.queries import disputes, raised_with
from settlement.models import Line


class DisputeTable(Table):
    id = tables.Column(_("Number"), linkify=True)
    raised_at = TimeColumn()
    party = tables.Column()
    start = TimeColumn(_("Line"), accessor="line__start")
    station_group = GroupColumn(accessor="line__station_group")
    kind = tables.Column(accessor="line__kind")
    amount = NumberColumn(_("Amount, EUR"), accessor="line__amount", places=2)
    state = StatusColumn(tones=TONES)
    correction = NumberColumn(_("Correction, EUR"), places=2)


class DisputeFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=Dispute.State.choices, label=_("State"))


@allow(EVERYONE, countries=BOTH)
def dispute_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        DisputeTable,
        disputes(),
        filters=DisputeFilter,
        title=_("Disputes"),
        empty=_("No dispute matches. A participant raises one from a line of its weekly report."),
    )


class DisputeForm(forms.Form):
    ground = forms.ChoiceField(label=_("Ground"), choices=Dispute.Ground.choices, widget=forms.RadioSelect)
    reason = ReasonField(label=_("What is wrong"))

    def offer(self, grounds: list[Dispute.Ground]) -> None:
        """Any other ground is refused by the service, with its reason."""
        shown = forms.RadioSelect(choices=[(one.value, one.label) for one in grounds])
        self.fields["ground"].widget = shown if len(grounds) > 1 else forms.HiddenInput()


@allow(TRADERS, countries=BOTH)
def new_dispute(request: Request, pk: int) -> HttpResponse:
    line = get_object_or_404(Line, pk=pk)
    form = bound(request, DisputeForm, initial={"ground": Dispute.Ground.ERROR})
    is_imbalance = line.kind == Kind.IMBALANCE
    form.offer(services.grounds(line))
    return form_page(
        request,
        form,
        lambda data: services.dispute_line(line=line, **data, by=request.actor, at=request.at).get_absolute_url(),
        title=_("Dispute a line"),
        submit=_("Send to the TSO"),
        done=_("The dispute is sent. You get a notice when it is answered."),
        back=line.get_absolute_url(),
        template="settlement/disputes/new.html",
        context={
            "line": line,
            "cited": services.article_of(line),
            "deadline": services.deadline(line),
            "adjustment_deadline": is_imbalance and services.deadline(line, Dispute.Ground.ADJUSTMENT),
        },
    )


class DisputeAnswerForm(AnswerForm):
    correction = NumberField(
        label=_("Correction, EUR"),
        decimal_places=2,
        required=False,
        help_text=_(
            "What the line should move by in all; positive is paid to the participant. "
            "What an earlier dispute or a corrected input gives is counted in."
        ),
    )


@allow(EVERYONE, countries=BOTH)
def dispute_page(request: Request, pk: int) -> HttpResponse:
    dispute = get_object_or_404(disputes(), pk=pk)
    form = bound(request, DisputeAnswerForm)
    if dispute.ground == Dispute.Ground.FORCE_MAJEURE:
        form.fields["correction"].help_text = _("Leave it empty to waive the whole deduction.")
    if count := raised_with(dispute).count():
        label = _("Give the same answer to the open disputes that were raised with it (%(count)s)") % {"count": count}
        form.fields["others"] = forms.BooleanField(label=label, required=False)
    return objection_page(
        request,
        dispute,
        form,
        partial(services.answer, dispute=dispute),
        roles={Role.SETTLEMENT},
        template="settlement/disputes/dispute.html",
        context={"dispute": dispute, "line": dispute.line, "cited": services.article_of(dispute.line, dispute.ground)},
    )


def line_actions(request: Request, line: Line) -> list[Action]:
    raised = list(Dispute.objects.filter(line=line).order_by("pk"))
    actions = [Action(f"{dispute}: {dispute.get_state_display()}", dispute.get_absolute_url()) for dispute in raised]
    if request.actor.has(TRADERS) and all(dispute.state != Dispute.State.OPEN for dispute in raised):
        actions.append(Action(_("Dispute this line"), reverse("dispute-new", args=[line.pk])))
    return actions


def panel(request: Request) -> dict[str, Any] | None:
    waiting = disputes().filter(state=Dispute.State.OPEN).order_by("pk")[:5]
    return {"disputes": waiting} if waiting else None
