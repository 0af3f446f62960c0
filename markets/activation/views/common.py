"""What the activation pages share: tabs, parts that update by themselves, and a few fields."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zlib import crc32

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _
from django_htmx.http import trigger_client_event

from markets.activation.models import Order, Run
from markets.staff import runs_the_market
from portal.access import Request
from portal.rules.markettime import iso
from portal.rules.refusals import Refusal, Refused
from portal.templatetags.portal import num
from portal.web.forms import QuarterField

_COUNTDOWN_TEXT = re.compile(r'(<time class="countdown"[^>]*>)[^<]*')  # the page's script keeps it current
DIRECTIONS = [("up", _("up")), ("down", _("down"))]
ORDER_TONES: dict[str, str] = {
    Order.State.OPEN: "warn",
    Order.State.CONFIRMED: "good",
    Order.State.REFUSED: "bad",
    Order.State.UNANSWERED: "bad",
}


def live(request: Request, template: str, context: Mapping[str, Any]) -> str:
    """A part that asks for itself every few seconds. Empty if the asker has it already, so that focus stays put."""
    inner = render_to_string(template, dict(context), request)
    version = str(crc32(_COUNTDOWN_TEXT.sub(r"\1", inner).encode()))
    if request.htmx and request.GET.get("seen") == version:
        return ""
    return render_to_string("markets/activation/live.html", {"inner": inner, "version": version}, request)


def fragment(request: Request, html: str) -> HttpResponse:
    """With the market time, since a phone's timer stops while it sleeps, and a sandbox's clock can be moved."""
    response = HttpResponse(html, status=200 if html else 204, headers={"Cache-Control": "no-store"})
    return trigger_client_event(response, "market-time", {"at": iso(request.at)})


def warn_of_unmet(request: Request, run: Run) -> None:
    if run.unmet_mw:
        text = _("%(mw)s MW of the need could not be met by the available bids and borders.")
        messages.warning(request, text % {"mw": num(run.unmet_mw)})


def quarter_parameter(request: Request, default: datetime) -> datetime:
    try:
        return QuarterField(required=False).clean(request.GET.get("quarter")) or default
    except forms.ValidationError:
        raise Refused(Refusal(str(_("quarter must be a time such as 2026-11-04T10:15")), column="quarter")) from None


def ids(values: list[str]) -> list[int]:
    return [int(value) for value in values if value.isascii() and value.isdigit() and len(value) < 18]


def require_control_room(request: Request) -> None:
    if not runs_the_market(request.actor):
        raise PermissionDenied
