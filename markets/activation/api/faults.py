"""Fault reports, beside the control room's own marks on a provider's bids."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation import interventions
from markets.activation.models import Mark
from portal.access import EVERYONE, TRADERS
from portal.accounts.models import Right
from portal.api.base import ApiView, Exact, Instant, Url, page_of
from portal.api.days import DaysQuery
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import QUARTER, Period, day_period, floor, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any
from qualification.models import StationGroup


class FaultReportSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(read_only=True)
    end_url = Url("api-fault-end")
    kind = serializers.CharField(read_only=True, help_text="fault, or the control room's grid, provider or suspended")
    station_group = serializers.CharField(source="group.code", max_length=60)
    direction = serializers.ChoiceField(list(map(str, Direction)), default="", allow_blank=True)
    bid = serializers.CharField(
        source="ref", max_length=60, default="", allow_blank=True, help_text="One bid; all of the group's if left out"
    )
    start = Instant()
    end = Instant()
    mw = Exact(places=1, min_value=ZERO, max_value=9999, default=ZERO, help_text="What is still available")
    reason = serializers.CharField(max_length=2000)


class FaultsView(ApiView):
    roles = EVERYONE
    agents = [Right.ANSWER]

    @extend_schema(
        summary="Reported faults and unavailable bids",
        parameters=[DaysQuery],
        responses=page_of(FaultReportSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(DaysQuery, request.query_params)
        marks = Mark.objects.select_related("group").order_by("pk")
        if wanted := query["days"]:  # as one list, since a fault may last for several of them
            marks = marks.filter(end__gt=legal(wanted[0]), start__lt=day_period(wanted[-1]).end)
        return self.page(FaultReportSerializer, marks)

    @extend_schema(
        summary="Report a fault (Art. 61(5), 81(2))",
        request=FaultReportSerializer,
        responses={201: FaultReportSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        self.actor.require(TRADERS)
        data = self.valid(FaultReportSerializer, request.data)
        code, period = data.pop("group")["code"], Period(data.pop("start"), data.pop("end"))
        if (group := StationGroup.objects.filter(party=self.actor.party, code=code).first()) is None:
            message = gettext_noop("You have no station group %(group)s")
            raise Refused(Refusal(message, {"group": code}, column="station_group"))
        message = gettext_noop("Enter a time on a whole quarter of an hour.")
        refuse_any(Refusal(message, column=name) for name, time in vars(period).items() if floor(time, QUARTER) != time)
        made = interventions.mark(kind=Mark.Kind.FAULT, group=group, period=period, **data, by=self.actor, at=self.at)
        return Response(FaultReportSerializer(made, context={"request": request}).data, status=201)


class FaultEndView(ApiView):
    roles = TRADERS
    agents = [Right.ANSWER]

    @extend_schema(
        summary="End a fault, from the next quarter",
        request=None,
        responses={200: FaultReportSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request, pk: int) -> Response:
        mark = get_object_or_404(Mark, pk=pk)
        interventions.lift(mark=mark, by=self.actor, at=self.at)
        mark.refresh_from_db()
        return Response(FaultReportSerializer(mark, context={"request": request}).data)
