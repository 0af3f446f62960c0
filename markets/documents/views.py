"""The message log, and sending a document from the browser."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.documents import services
from markets.documents.models import Message
from markets.documents.rules.acknowledgement import Acknowledgement
from markets.documents.rules.reading import read_document
from markets.staff import OPERATORS
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.operating import lanes
from portal.reading.limits import MAX_BYTES
from portal.rules.markettime import day_period
from portal.scheduling import intake
from portal.web.pages import Action, bound, download, form_page, list_page
from portal.web.tables import DayFilter, StatusColumn, Table, TimeColumn

SHOWN_BYTES = 60_000
TONES: dict[str, str] = {
    Message.State.ACCEPTED: "good",
    Message.State.REJECTED: "bad",
    Message.State.WAITING: "warn",
    Message.State.SENT: "warn",
    Message.State.FAILED: "bad",
}


class MessageTable(Table):
    at = TimeColumn(linkify=True)
    party = tables.Column(_("Provider"))
    is_incoming = tables.Column(_("Direction"), orderable=False)
    kind = tables.Column()
    state = StatusColumn(tones=TONES)
    document_id = tables.Column()

    derived, derived_from = ("is_incoming",), ("digest",)

    def derive(self, records: Sequence[Any]) -> Iterable[Sequence[Any]]:
        ways = {way: [self.render_is_incoming(way)] for way in (True, False)}
        return (ways[bool(record.digest)] for record in records)

    def render_is_incoming(self, value: bool) -> str:
        return str(_("To the TSO") if value else _("From the TSO"))


class MessageFilter(django_filters.FilterSet):
    text = django_filters.CharFilter(label=_("Id of a document, bid or order"), method="search")
    day = DayFilter(label=_("Day"), method="on")
    kind = django_filters.ChoiceFilter(choices=Message.Kind.choices, label=_("Kind"))
    state = django_filters.ChoiceFilter(choices=Message.State.choices, label=_("State"))

    def search(self, messages: QuerySet[Message], _name: str, text: str) -> QuerySet[Message]:
        return messages.filter(Q(document_id__icontains=text) | Q(keywords__icontains=text) | Q(party__code=text))

    def on(self, messages: QuerySet[Message], _name: str, day: date) -> QuerySet[Message]:
        return messages.filter(at__gte=day_period(day).start, at__lt=day_period(day).end)


@allow(EVERYONE)
def message_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        MessageTable,
        Message.objects.defer("packed", "keywords").select_related("party").order_by("-pk"),
        filters=MessageFilter,
        is_log=True,
        title=_("XML documents"),
        intro=_("Every CIM document in and out. A provider's software sends and fetches them at /api/v1/documents/."),
        empty=_("No message matches."),
        actions=[Action(_("Send a document"), reverse("message-send"), True)] if request.actor.has(TRADERS) else [],
    )


@allow(EVERYONE)
def message_detail(request: Request, pk: int) -> HttpResponseBase:
    message = get_object_or_404(Message, pk=pk)
    body = message.body
    if "download" in request.GET:
        return download(body, f"{message.kind}-{pk}.xml")
    reply = Message.objects.filter(answers=message).first()
    verdict = read_document(reply.body if reply else body) if reply or message.answers_id else None
    context = {
        "title": message.get_kind_display(),
        "message": message,
        "tone": TONES.get(message.state, ""),
        "reply": reply,
        "parcels": [
            (parcel, [(status, datetime.fromisoformat(at), text) for status, at, text in parcel.history])
            for parcel in message.parcels.all()
        ],
        "may_resend": message.state == Message.State.FAILED and request.actor.has(OPERATORS),
        "verdict": verdict if isinstance(verdict, Acknowledgement) else None,
        "text": body[:SHOWN_BYTES].decode(errors="replace"),
        "cut": len(body) > SHOWN_BYTES,
    }
    return render(request, "markets/documents/message.html", context)


class SendForm(forms.Form):
    file = forms.FileField(label=_("XML file"), help_text=_("A ReserveBid document or an activation response."))


@lanes.for_answers_if(services.is_answer)
@allow(TRADERS)
def send(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        body = data["file"].read(MAX_BYTES + 1)
        with intake.receiving(answer=services.is_answer(body)) as at:
            received = services.receive(data=body, by=request.actor, at=at)
        # An agent's document is logged with the provider that it speaks for.
        return received.get_absolute_url() if received.party == request.actor.party else reverse("messages")

    form = bound(request, SendForm)
    return form_page(request, form, act, title=_("Send a document"), submit=_("Send"), back=reverse("messages"))
