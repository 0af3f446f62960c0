from typing import Any

from django import forms
from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response

from portal.access import PARTICIPANTS, TRADERS, Actor, Request, allow
from portal.api.base import ApiView
from portal.api.errors import ErrorsSerializer
from portal.web.pages import bound, form_page
from sandbox.autopilot.models import Autopilot
from sandbox.views import require_sandbox


def _settings(actor: Actor) -> dict[str, bool]:
    row = Autopilot.objects.filter(party=actor.party).first() or Autopilot()
    return {"heartbeats": row.heartbeats, "orders": row.orders}


def _change(actor: Actor, values: dict[str, bool]) -> None:
    actor.require(TRADERS)
    Autopilot.objects.update_or_create(party=actor.party, defaults=values)


class AutopilotForm(forms.Form):
    heartbeats = forms.BooleanField(label=_("Answer my heartbeats"), required=False)
    orders = forms.BooleanField(label=_("Confirm my orders"), required=False)


@allow(TRADERS)
def autopilot(request: Request) -> HttpResponse:
    require_sandbox(request)

    def act(data: dict[str, Any]) -> str:
        _change(request.actor, data)
        return reverse("orders")

    return form_page(
        request,
        bound(request, AutopilotForm, initial=_settings(request.actor)),
        act,
        title=_("Autopilot"),
        intro=_("The sandbox answers for you. Turn it off to answer on the orders page, or with your own software."),
        submit=_("Save"),
        done=_("The autopilot is set."),
    )


class AutopilotSerializer(serializers.Serializer[Any]):
    heartbeats = serializers.BooleanField(required=False)
    orders = serializers.BooleanField(required=False)


class AutopilotView(ApiView):
    roles = PARTICIPANTS

    @extend_schema(summary="Whether the sandbox answers for the caller", responses=AutopilotSerializer)
    def get(self, request: Any) -> Response:
        require_sandbox(request)
        return Response(_settings(self.actor))

    @extend_schema(
        summary="Let the sandbox answer heartbeats and orders, or stop it",
        request=AutopilotSerializer,
        responses={200: AutopilotSerializer, 400: ErrorsSerializer},
    )
    def put(self, request: Any) -> Response:
        require_sandbox(request)
        _change(self.actor, self.valid(AutopilotSerializer, request.data))
        return Response(_settings(self.actor))
