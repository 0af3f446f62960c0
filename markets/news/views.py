"""Market messages, which everyone may read."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request as ApiRequest

from markets.news import services
from markets.news.models import MarketMessage
from markets.staff import OPERATORS, runs_the_market
from portal.access import ANY_AGENT, Request, allow, public
from portal.api.base import PAGE, ApiView, Instant, page_of
from portal.web.forms import DayField, ReasonField
from portal.web.pages import Action, bound, list_page, service_page
from portal.web.tables import ArticleColumn, Table, TimeColumn


def _newest_first() -> QuerySet[MarketMessage]:
    return MarketMessage.objects.select_related("replacement").order_by("-pk")


def _may_post(request: Request) -> bool:
    return request.actor is not None and request.actor.has(OPERATORS) and runs_the_market(request.actor)


class MessageTable(Table):
    at = TimeColumn()
    subject = tables.Column(_("Subject"), orderable=False, linkify=True)
    text = tables.Column(orderable=False)
    day = TimeColumn()
    article = ArticleColumn()

    def render_subject(self, value: str, record: MarketMessage) -> str:
        return _("%(subject)s (corrected later)") % {"subject": value} if hasattr(record, "replacement") else value


@public
def message_list(request: Request) -> HttpResponseBase:
    post = Action(_("Post a message"), reverse("market-message-new"), primary=True)
    return list_page(
        request,
        MessageTable,
        _newest_first(),
        title=_("Market messages"),
        empty=_("No message has been posted."),
        actions=[post] if _may_post(request) else [],
    )


@public
def message_detail(request: Request, pk: int) -> HttpResponse:
    message = get_object_or_404(_newest_first(), pk=pk)
    correct = Action(_("Correct it"), reverse("market-message-correct", args=[pk]))
    actions = [correct] if _may_post(request) and not hasattr(message, "replacement") else []
    page = {"title": _("Market message"), "item": message, "actions": actions}
    return render(request, "markets/news/message.html", page)


class MessageForm(forms.Form):
    headline = forms.CharField(label=_("Subject"), max_length=250)
    text = ReasonField(label=_("Message"), max_length=5000)
    day = DayField(label=_("Delivery day"), required=False, help_text=_("That day's prices and bid grid will show it."))


@allow(OPERATORS, agents=ANY_AGENT)
def post_message(request: Request, pk: int | None = None) -> HttpResponse:
    old = get_object_or_404(MarketMessage, pk=pk) if pk else None
    initial = {"headline": old.subject, "text": old.text, "day": old.day} if old else {}
    return service_page(
        request,
        bound(request, MessageForm, initial=initial),
        services.post_message,
        reverse("market-messages"),
        {"replaces": old},
        title=_("Correct a market message") if old else _("Post a market message"),
        intro=_("It is public, and sent to every participant. It can be corrected, but never removed."),
        submit=_("Post the message"),
        done=_("The message is posted."),
    )


class MarketMessageSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    at = Instant()
    day = serializers.DateField(allow_null=True)
    subject = serializers.CharField()
    text = serializers.CharField()
    article = serializers.CharField()
    replaces = serializers.IntegerField(source="replaces_id", allow_null=True)


class MessagesView(ApiView):
    roles = None

    @extend_schema(
        summary="Market messages, newest first", parameters=[PAGE], responses=page_of(MarketMessageSerializer), auth=[]
    )
    def get(self, request: ApiRequest) -> HttpResponseBase:
        return self.page(MarketMessageSerializer, _newest_first())
