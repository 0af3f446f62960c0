"""Who acts for whom. A provider sees its agents, an agent its providers, and staff all of them (Art. 60(4))."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.db.models import F, Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext
from django_scopes import scopes_disabled

from portal.access import EVERYONE, Actor, Request, allow
from portal.accounts import agents
from portal.accounts.models import Mandate, Right
from portal.models import Role
from portal.web.pages import Action, bound, form_page, list_page
from portal.web.tables import Table, TimeColumn


class MandateTable(Table):
    provider = tables.Column(_("Provider"), accessor="party")
    agent = tables.Column()
    right = tables.Column()
    since = TimeColumn()
    ended_at = TimeColumn()
    end = tables.Column(_("Action"), accessor="pk", orderable=False, exclude_from_export=True)

    def render_end(self, record: Mandate) -> str:
        if record.ended_at or not self.request.actor.has({Role.ADMIN}):
            return ""
        return format_html('<a href="{}">{}</a>', reverse("agent-end", args=[record.pk]), pgettext("verb", "End"))


class AgentForm(forms.Form):
    code = forms.CharField(label=_("The agent's party code"), max_length=16, help_text=_("Its GLN or EIC."))
    rights = forms.MultipleChoiceField(label=_("It may"), choices=Right.choices, widget=forms.CheckboxSelectMultiple)


@scopes_disabled()  # an agent also sees the providers' rows that name it
def _visible(actor: Actor) -> QuerySet[Mandate]:
    mine = Q(party=actor.party) | Q(agent=actor.party) | Q(party__tso=actor.party)
    return Mandate.objects.filter(mine).select_related("party", "agent")


@allow(EVERYONE)
def mandate_list(request: Request) -> HttpResponseBase:
    may_name = request.actor.has({Role.ADMIN}) and request.actor.party.bsp_since
    return list_page(
        request,
        MandateTable,
        _visible(request.actor).order_by(F("ended_at").desc(nulls_first=True), "-pk"),
        title=_("Agents"),
        intro=_("A provider can have another party bid or answer activations for it, and stays responsible (Art. 60)."),
        empty=_("No agent has been named."),
        actions=[Action(_("Name an agent"), reverse("agent-name"), primary=True)] if may_name else [],
    )


@allow(Role.ADMIN)
def appoint(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        agents.appoint(code=data["code"].upper(), rights=data["rights"], by=request.actor, at=request.at)
        return reverse("agents")

    return form_page(
        request,
        bound(request, AgentForm),
        act,
        title=_("Name an agent"),
        intro=_("Its traders and tokens can act for you at once, and see your bids and obligations, but no reports."),
        submit=_("Name the agent"),
        done=_("The agent and the TSO have been told."),
        back=reverse("agents"),
    )


@allow(Role.ADMIN)
def end(request: Request, pk: int) -> HttpResponse:
    mandate = get_object_or_404(_visible(request.actor), pk=pk)

    def act(data: dict[str, Any]) -> str:
        agents.end(mandate=mandate, by=request.actor, at=request.at)
        return reverse("agents")

    names = {"agent": mandate.agent, "right": mandate.get_right_display(), "party": mandate.party}
    return form_page(
        request,
        bound(request, forms.Form),
        act,
        title=_("End the mandate"),
        intro=_("From now, %(agent)s can no longer %(right)s for %(party)s. What it has sent stands.") % names,
        submit=_("End the mandate"),
        done=_("The mandate has ended, and the TSO has been told."),
        back=reverse("agents"),
    )
