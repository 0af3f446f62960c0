"""Staff's pages for ECP: the connection, the endpoints, and what was set aside."""

import zlib
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.documents.ecp import endpoints, health, outbound
from markets.documents.ecp.models import Contact, Endpoint, Stray
from markets.documents.ecp.rules import ADDRESS_LENGTH, LAYOUT
from markets.documents.models import Message
from markets.staff import OPERATORS
from portal.access import STAFF, Request, allow
from portal.web.pages import Action, bound, download, list_page, service_page
from portal.web.tables import Table, TimeColumn


class EndpointTable(Table):
    party = tables.Column()
    party_code = tables.Column(_("Party code"), accessor="party__code")
    address = tables.Column()
    since = TimeColumn()


class EditableEndpointTable(EndpointTable):
    address = tables.Column(linkify=lambda record: reverse("ecp-endpoint", query={"party": record.party_id}))


@allow(STAFF)
def overview(request: Request) -> HttpResponseBase:
    may_edit = request.actor.has(OPERATORS)
    changes = [
        Action(_("Import endpoints"), reverse("import", args=[LAYOUT.kind])),
        Action(_("Set an endpoint"), reverse("ecp-endpoint"), primary=True),
    ]
    return list_page(
        request,
        EditableEndpointTable if may_edit else EndpointTable,
        Endpoint.objects.select_related("party").order_by("party__name", "pk"),
        title=_("ECP"),
        intro=_("An endpoint speaks for its party, and for the providers that have named that party as their agent."),
        empty=_("No party has an endpoint, so every document stays in its mailbox."),
        actions=[Action(_("Messages set aside"), reverse("ecp-strays")), *(changes if may_edit else [])],
        template="markets/documents/ecp.html",
        context={"state": health.state() or health.STOPPED, "contact": Contact.objects.first()},
    )


class EndpointForm(forms.Form):
    endpoint = forms.CharField(
        label=_("Endpoint"),
        max_length=ADDRESS_LENGTH,
        required=False,
        help_text=_("Its code, or CODE@SERVICE for EDX. Leave it empty to remove the party's endpoint."),
    )


@allow(OPERATORS)
def assign(request: Request) -> HttpResponse:
    asked = request.GET.get("party", "")
    known = Endpoint.objects.filter(party=int(asked)).first() if asked.isdecimal() and len(asked) < 18 else None
    form = bound(request, EndpointForm, initial={"party": known.party_id, "endpoint": known.address} if known else {})
    form.fields = {"party": forms.ModelChoiceField(request.actor.participants(), label=_("Party")), **form.fields}
    return service_page(
        request,
        form,
        endpoints.assign,
        reverse("ecp"),
        title=_("Set an endpoint"),
        intro=_("Whoever holds the endpoint can bid and answer for the party, so check the code with them first."),
        submit=_("Save"),
        done=_("Saved."),
    )


class StrayTable(Table):
    at = TimeColumn(linkify=True)
    queue = tables.Column()
    sender = tables.Column()
    reason = tables.Column()


@allow(STAFF)
def stray_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        StrayTable,
        Stray.objects.defer("packed").order_by("-pk"),
        is_log=True,
        title=_("Messages set aside"),
        intro=_("Nothing in them was stored or answered. Mend the cause, and ask the sender to send again."),
        empty=_("No message has been set aside."),
    )


@allow(STAFF)
def stray(request: Request, pk: int) -> HttpResponseBase:
    return download(zlib.decompress(get_object_or_404(Stray, pk=pk).packed), f"set-aside-{pk}.bin")


@allow(OPERATORS)
def resend(request: Request, pk: int) -> HttpResponse:
    message = get_object_or_404(Message.objects.defer("packed"), pk=pk)
    page: dict[str, Any] = {"title": _("Send it again"), "submit": _("Send"), "done": _("It is on its way.")}
    return service_page(request, forms.Form, outbound.resend, message.get_absolute_url(), {"message": message}, **page)
