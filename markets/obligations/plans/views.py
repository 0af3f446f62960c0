"""Plans and system data beside the obligations, as a page and in the API."""

from typing import Any

import django_tables2 as tables
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response

from markets.obligations.plans.queries import Hour, State, hours_on
from markets.obligations.views import latest_day
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import RequiredDaysQuery, page_by_day
from portal.templatetags.portal import badge
from portal.web.pages import Action, day_parameter, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from qualification.names import GroupColumn

TONES = {State.FITS: "good", State.TIGHT: "bad", State.NOT_NEEDED: ""}


class HourTable(Table):
    party = tables.Column(_("Provider"))
    station_group = GroupColumn()
    start = TimeColumn(_("Hour"))
    plan_mw = NumberColumn(_("Plan, MW"))
    min_mw = NumberColumn(_("Minimum, MW"))
    max_mw = NumberColumn(_("Maximum, MW"))
    droop = NumberColumn(_("Droop, per cent"))
    up_mw = NumberColumn(_("Obligation up, MW"))
    room_up = NumberColumn(_("Room up, MW"), accessor="room__up")
    down_mw = NumberColumn(_("Obligation down, MW"))
    room_down = NumberColumn(_("Room down, MW"), accessor="room__down")
    verdict = tables.Column(_("Status"))

    def render_verdict(self, value: str, record: Hour) -> str:
        return badge(value, TONES.get(record.state, "warn"))

    def value_verdict(self, value: str) -> str:
        return value


@allow(EVERYONE)
def plans(request: Request) -> HttpResponseBase:
    day = day_parameter(request, latest_day(request.at))
    actions = [
        Action(_("Send production plans"), reverse("import", args=["production-plans"])),
        Action(_("Send system data"), reverse("import", args=["system-data"])),
    ]
    return list_page(
        request,
        HourTable,
        hours_on(day),
        title=_("Plans and system data"),
        intro=_(
            "A provider with production sends both for the capacity that it has won (Art. 26, 41, 52). The room is "
            "how far the group can move from its plan in the hour's tightest quarter. Nothing is deducted from here."
        ),
        empty=_("This day has no obligation, plan or system data."),
        actions=actions if request.actor.has(TRADERS) else [],
        template="markets/obligations/day_list.html",
        context={"day": day},
    )


class PlanSerializer(serializers.Serializer[Any]):
    start = Instant()
    station_group = serializers.CharField()
    up_mw = Exact(help_text="Obligations in all products")
    down_mw = Exact()
    plan_mw = Exact(allow_null=True)
    min_mw = Exact(allow_null=True)
    max_mw = Exact(allow_null=True)
    droop = Exact(allow_null=True)
    room_up_mw = Exact(source="room.up", allow_null=True)
    room_down_mw = Exact(source="room.down", allow_null=True)
    status = serializers.CharField(source="state")


class PlansView(ApiView):
    roles = EVERYONE

    @extend_schema(
        summary="Production plans and system data beside the obligations, by hour",
        parameters=[RequiredDaysQuery],
        responses=page_of(PlanSerializer),
    )
    def get(self, request: Any) -> Response:
        return page_by_day(self, PlanSerializer, self.valid(RequiredDaysQuery, request.query_params), hours_on)
