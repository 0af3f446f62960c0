"""A provider's activations and their correction, withdrawal for a fault, and the public totals."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation.models import Order
from markets.disturbance.delivery import corrections, log, services
from portal.access import EVERYONE, TRADERS
from portal.accounts.models import Right
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import RequiredDaysQuery, page_by_day
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import Period, day_period
from portal.rules.products import Direction
from portal.scheduling import intake


class DisturbanceSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    ordered_at = Instant()
    start = Instant()
    end = Instant()
    station_group = serializers.CharField()
    bid = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    mw = Exact()
    state = serializers.CharField()
    undelivered_mw = Exact()
    mwh = Exact()
    price = Exact()
    amount = Exact()
    purpose = serializers.CharField()
    background = serializers.CharField()
    justification = serializers.CharField()


class ActivationsView(ApiView):
    roles = EVERYONE
    agents = [Right.ANSWER]

    @extend_schema(
        summary="Your mFRR-D activations of a day",
        parameters=[RequiredDaysQuery],
        responses=page_of(DisturbanceSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(RequiredDaysQuery, request.query_params)
        return page_by_day(self, DisturbanceSerializer, query, lambda day: log.activations(day_period(day)))


class TimesSerializer(serializers.Serializer[Any]):
    start = Instant()
    end = Instant()
    reason = serializers.CharField(max_length=2000)


class TimesView(ApiView):
    roles = TRADERS
    agents = [Right.ANSWER]

    @extend_schema(
        summary="Correct the start and stop of an mFRR-D activation (Art. 85(4))",
        request=TimesSerializer,
        responses={204: None, 400: ErrorsSerializer},
    )
    def post(self, request: Request, pk: int) -> Response:
        order = get_object_or_404(Order, pk=pk)
        corrections.correct(order=order, **self.valid(TimesSerializer, request.data), by=self.actor, at=self.at)
        return Response(status=204)


class WithdrawalSerializer(serializers.Serializer[Any]):
    station_group = serializers.CharField(max_length=60)
    id = serializers.CharField(max_length=60, default="", help_text="One bid; all of the group's if left out")
    direction = serializers.ChoiceField(list(map(str, Direction)), default="")
    start = Instant()
    end = Instant()
    fault = serializers.CharField(max_length=2000)
    evidence = serializers.CharField(max_length=200, help_text="Where it is documented, such as an alarm log's entry")


class WithdrawalsView(ApiView):
    roles = TRADERS
    agents = [Right.BID]

    @extend_schema(
        summary="Withdraw mFRR-D bids after the gate, for a technical fault (Art. 77(5))",
        request=WithdrawalSerializer,
        responses={
            201: inline_serializer("Withdrawn", {"withdrawn": serializers.IntegerField()}),
            400: ErrorsSerializer,
        },
    )
    def post(self, request: Request) -> Response:
        data = self.valid(WithdrawalSerializer, request.data)
        ref, period = data.pop("id"), Period(data.pop("start"), data.pop("end"))
        with intake.receiving() as at:
            return Response({"withdrawn": services.withdraw(**data, ref=ref, period=period, by=self.actor, at=at)}, 201)


class DisturbanceTotalSerializer(serializers.Serializer[Any]):
    start = Instant()
    zone = serializers.CharField()
    direction = serializers.CharField()
    balancing_mwh = Exact()
    system_mwh = Exact()


class TotalsView(ApiView):
    roles = None

    @extend_schema(
        summary="Activated mFRR-D by quarter, zone and direction",
        parameters=[RequiredDaysQuery],
        responses=page_of(DisturbanceTotalSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        query = self.valid(RequiredDaysQuery, request.query_params)
        return page_by_day(
            self, DisturbanceTotalSerializer, query, lambda day: log.public_totals(day_period(day), self.at)
        )
