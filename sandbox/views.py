"""Signing in by picking a role, and moving the clock. None of it exists outside a sandbox."""

from datetime import datetime
from typing import Any

from django import forms
from django.contrib import auth, messages
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext
from django.views.decorators.http import require_POST
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response

from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.capacity.gates import next_gate
from markets.fcr import book as fcr
from portal.access import ANY_AGENT, EVERYONE, STAFF, Request, allow, public
from portal.api.base import ApiView, Instant
from portal.api.errors import ErrorsSerializer
from portal.calendar import clock
from portal.rules.markettime import DAY, HOUR, LEGAL, QUARTER, day_of, floor, iso, label
from portal.rules.refusals import Refused
from portal.rules.tsos import BOTH, SWEDEN
from portal.text.wording import describe
from portal.web.forms import InstantField
from sandbox import mover
from sandbox.models import Persona


def require_sandbox(request: Any) -> None:
    if not (request.installation and request.installation.sandbox):
        raise Http404("This installation is not a sandbox.")


def _back(request: Request) -> HttpResponse:
    onward = request.POST.get("next", "")
    return redirect(onward if onward.startswith("/") and url_has_allowed_host_and_scheme(onward, None) else "home")


@public
@require_POST
def sign_in(request: Request, username: str) -> HttpResponse:
    require_sandbox(request)
    auth.login(request, get_object_or_404(Persona, user__username=username, user__is_active=True).user)
    return _back(request)


def _destination(request: Request) -> datetime:
    on_the_wall = request.at.astimezone(LEGAL)  # so that a day on is the same time of day, also when the clocks change
    match request.POST.get("step"):
        case "quarter":
            return floor(request.at, QUARTER) + QUARTER
        case "orders":
            lead = clock.terms_for(day_of(request.at))[ORDER_LEAD]
            return floor(request.at + lead, QUARTER) + QUARTER - lead
        case "hour":
            return request.at + HOUR
        case "gate":
            return (fcr.next_gate if request.actor.country == SWEDEN else next_gate)(request.at)
        case "day":
            return on_the_wall + DAY
        case "week":
            return on_the_wall + 7 * DAY
    return InstantField().clean(request.POST.get("to"))


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
@require_POST
def move_clock(request: Request) -> HttpResponse:
    require_sandbox(request)
    try:
        to = _destination(request)
        mover.move(to)
        messages.success(
            request, gettext("The clock was moved to %(to)s, and everything due has run.") % {"to": label(to)}
        )
    except forms.ValidationError as error:
        messages.error(request, gettext("The clock was not moved: %(cause)s") % {"cause": " ".join(error.messages)})
    except Refused as refused:
        messages.error(request, describe(refused.refusals[0]))
    return _back(request)


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
def progress(request: Request) -> HttpResponse:
    require_sandbox(request)
    to = request.installation.moving_to if request.installation else None
    return JsonResponse({"now": iso(request.at), "label": label(request.at), "to": to and iso(to)})


class MoveSerializer(serializers.Serializer[Any]):
    to = Instant()


class ClockSerializer(serializers.Serializer[Any]):
    now = Instant()


class ClockView(ApiView):
    roles = EVERYONE
    countries = BOTH
    agents = ANY_AGENT

    @extend_schema(summary="The sandbox's market time", responses=ClockSerializer)
    def get(self, request: Any) -> Response:
        require_sandbox(request)
        return Response({"now": iso(self.at)})

    @extend_schema(
        summary="Staff: move the clock forward",
        description="Answers once everything due has run.",
        request=MoveSerializer,
        responses={200: ClockSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Any) -> Response:
        require_sandbox(request)
        self.actor.require(STAFF)
        mover.move(self.valid(MoveSerializer, request.data)["to"])
        return Response({"now": iso(clock.now())})
