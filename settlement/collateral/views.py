"""Collateral in the browser."""

from collections.abc import Callable
from functools import partial
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, Request, allow
from portal.models import Organisation, Role
from portal.rules.markettime import day_of
from portal.templatetags.portal import badge, eur
from portal.web.forms import DayField, NumberField, ReasonField
from portal.web.pages import Action, Label, bound, form_page, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from settlement.collateral import requirements, rules, services
from settlement.collateral.models import Posting, Release
from settlement.collateral.requirements import Standing


class StandingTable(Table):
    name = tables.Column(_("Party"), accessor="party__name", linkify=("collateral-party", [tables.A("party__pk")]))
    required = NumberColumn(_("Required, EUR"), places=2, orderable=False)
    posted = NumberColumn(_("Posted, EUR"), places=2)
    margin = NumberColumn(_("Margin, EUR"), places=2, orderable=False)
    shortfall = tables.Column(_("State"))
    at = TimeColumn(_("Calculated"), accessor="requirement__at", orderable=False)

    def value_shortfall(self, record: Standing) -> str:
        return str(_("Short") if record.shortfall else _("Covered") if record.requirement else _("Not calculated"))

    def render_shortfall(self, record: Standing) -> str:
        return badge(self.value_shortfall(record), "bad" if record.shortfall else "good" if record.requirement else "")


def _standings(request: Request) -> list[Standing]:
    found = requirements.standings(request.actor.participants().exclude(brp_since=None), day_of(request.at))
    return sorted(found, key=lambda standing: -standing.shortfall)


@allow(EVERYONE)
def overview(request: Request) -> HttpResponseBase:
    if not request.actor.is_staff:
        return redirect("collateral-party", request.actor.party.pk)
    return list_page(
        request,
        StandingTable,
        _standings(request),
        title=_("Collateral"),
        intro=_("Each BRP's requirement is calculated on Mondays (Art. 89(1)(g)). Its figures are under Settings."),
        empty=_("There is no BRP yet."),
        template="settlement/collateral/list.html",
        context={"may_recalculate": request.actor.has({Role.SETTLEMENT})},
    )


@allow(Role.SETTLEMENT)
@require_POST
def recalculate(request: Request) -> HttpResponse:
    requirements.recalculate(request.actor.participants(), at=request.at)
    messages.success(request, _("The requirements are recalculated."))
    return redirect("collateral")


@allow(EVERYONE)
def party_page(request: Request, pk: int) -> HttpResponse:
    party, today = get_object_or_404(request.actor.participants(), pk=pk), day_of(request.at)
    standing, decides = requirements.standing_of(party, today), request.actor.has({Role.SETTLEMENT})
    actions = [Action(_("Record collateral"), reverse("collateral-post", args=[pk]), primary=True)] if decides else []
    if standing.excess and request.actor.has({Role.ADMIN}):
        actions.append(Action(_("Ask for a release"), reverse("release-ask")))
    context: dict[str, Any] = {
        "title": _("Collateral of %(party)s") % {"party": party},
        "standing": standing,
        "today": today,
        "decides": decides,
        "actions": actions,
        "postings": Posting.objects.filter(party=party).order_by("-pk"),
        "releases": Release.objects.filter(party=party).order_by("-pk")[:20],
    }
    if standing.requirement:
        risk, levels = standing.requirement.inputs()
        parts = {"invoiced": rules.invoiced_part(risk, levels), "turnover": rules.turnover_part(risk, levels)}
        context |= {"risk": risk, "levels": levels, **parts}
    return render(request, "settlement/collateral/party.html", context)


def _form_page(
    request: Request, party: Organisation, form: forms.Form, service: Callable[..., object], title: Label
) -> HttpResponse:
    back = reverse("collateral-party", args=[party.pk])

    def act(data: dict[str, Any]) -> str:
        service(**data, by=request.actor, at=request.at)
        return back

    return form_page(request, form, act, title=title, submit=_("Confirm"), back=back)


class PostingForm(forms.Form):
    form = forms.ChoiceField(label=_("Form"), choices=Posting.Form.choices)
    amount = NumberField(label=_("Amount, EUR"), decimal_places=2)
    reference = forms.CharField(label=_("The bank's reference"), max_length=80, required=False)
    last_day = DayField(label=_("A guarantee's last day"), required=False)


@allow(Role.SETTLEMENT)
def post(request: Request, pk: int) -> HttpResponse:
    party = get_object_or_404(request.actor.participants(), pk=pk)
    title = _("Record collateral from %(party)s") % {"party": party}
    return _form_page(request, party, bound(request, PostingForm), partial(services.post, party=party), title)


class StrikeForm(forms.Form):
    reason = ReasonField(label=_("Why it no longer counts"))


@allow(Role.SETTLEMENT)
def strike_out(request: Request, pk: int) -> HttpResponse:
    posting = get_object_or_404(Posting, pk=pk)
    title = _("Strike out EUR %(amount)s of %(party)s") % {"amount": eur(posting.held), "party": posting.party}
    service = partial(services.strike_out, posting=posting)
    return _form_page(request, posting.party, bound(request, StrikeForm), service, title)


class ReleaseForm(forms.Form):
    amount = NumberField(label=_("Amount, EUR"), decimal_places=2)


@allow(Role.ADMIN)
def ask_release(request: Request) -> HttpResponse:
    party = request.actor.party
    form = bound(request, ReleaseForm, initial={"amount": requirements.standing_of(party, day_of(request.at)).excess})
    return _form_page(request, party, form, services.ask_release, _("Ask for a release of collateral"))


class DecisionForm(forms.Form):
    approved = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[("yes", _("Approve")), ("no", _("Refuse"))],
        coerce=lambda value: value == "yes",
        widget=forms.RadioSelect,
    )
    answer = ReasonField(label=_("Answer"), required=False)


@allow(Role.SETTLEMENT)
def decide(request: Request, pk: int) -> HttpResponse:
    release = get_object_or_404(Release, pk=pk)
    title = _("Release EUR %(amount)s to %(party)s") % {"amount": eur(release.amount), "party": release.party}
    return _form_page(
        request, release.party, bound(request, DecisionForm), partial(services.decide, release=release), title
    )


def panel(request: Request) -> dict[str, Any] | None:
    short = [standing for standing in _standings(request) if standing.shortfall]
    asked = Release.objects.filter(state=Release.State.ASKED).select_related("party") if request.actor.is_staff else []
    return {"short": short[:5], "asked": asked} if short or asked else None
