"""Agreements between providers and BRPs, and what a BRP is responsible for (Art. 91(1))."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, PARTICIPANTS, TRADERS, Request, allow
from portal.models import Role
from portal.rules.markettime import day_of
from portal.web.pages import bound, form_page, list_page, press
from portal.web.tables import Table, TimeColumn
from qualification.resources import agreements
from qualification.resources.forms import BrpField
from qualification.resources.models import Agreement
from qualification.resources.queries import points_of_brp, points_without_brp
from qualification.resources.views.resources import TABBED


@allow(PARTICIPANTS)
def agreement_list(request: Request) -> HttpResponse:
    party = request.actor.party
    form = bound(request, forms.Form)
    form.fields["brp"] = BrpField(agreements.other_brps(party, day_of(request.at)), label=_("Ask a BRP to confirm"))

    def act(data: dict[str, Any]) -> str:
        agreements.ask(brp=data["brp"], again=True, by=request.actor, at=request.at)
        return reverse("agreements")

    return form_page(
        request,
        form,
        act,
        title=_("BRP agreements"),
        submit=_("Ask"),
        template="qualification/agreements.html",
        context={
            "ours": Agreement.objects.select_related("brp").order_by("pk"),
            "asked": agreements.asked_of(party).order_by("state", "pk"),
            "trader": request.actor.has(TRADERS),
            "admin": request.actor.has({Role.ADMIN}),
        },
    )


@allow(Role.ADMIN)
@require_POST
def answer(request: Request, pk: int) -> HttpResponse:
    agreement = get_object_or_404(agreements.asked_of(request.actor.party), pk=pk)
    confirm = request.POST.get("answer") == "confirm"
    return press(
        request,
        lambda: agreements.answer(agreement=agreement, confirm=confirm, by=request.actor, at=request.at),
        _("The provider has been told."),
        reverse("agreements"),
    )


class PointTable(Table):
    code = tables.Column()
    provider = tables.Column(_("Provider"), accessor="party")
    zone = tables.Column()
    grid_area = tables.Column()
    valid_from = TimeColumn()
    valid_until = TimeColumn()


@allow(PARTICIPANTS)
def responsibility(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        PointTable,
        points_of_brp(request.actor.party, day_of(request.at)),
        title=_("Metering points in your balance responsibility"),
        empty=_("No provider has named you as the BRP of a metering point."),
        template=TABBED,
    )


class OrphanTable(Table):
    code = tables.Column(linkify=lambda value: f"{reverse('resources')}?point={value}")
    provider = tables.Column(_("Provider"), accessor="party")
    zone = tables.Column()
    grid_area = tables.Column()
    brp = tables.Column(_("Last BRP"))
    since = TimeColumn(_("Without a BRP from"), accessor="brp__brp_until")


@allow(EVERYONE)
def without_brp(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        OrphanTable,
        points_without_brp(day_of(request.at)).select_related("party", "brp").order_by("code", "valid_from"),
        title=_("Metering points without a BRP"),
        intro=_(
            "Their BRP's balance agreement ends, and from that day their station groups cannot bid (Art. 88(1)). "
            "The provider names another BRP on each object's page, or for all at once in a table of resources."
        ),
        empty=_("Every metering point has a BRP."),
        template=TABBED,
    )
