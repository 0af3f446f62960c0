"""Orders and heartbeats as JSON, and their answers."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation import heartbeats
from markets.activation.bids.rules.figures import BID_FIGURES
from markets.activation.models import Heartbeat, Order
from markets.activation.orders import answers
from portal.access import EVERYONE, TRADERS
from portal.accounts.models import Right
from portal.api.base import PAGE, ApiView, Exact, Instant, Url, page_of
from portal.api.days import DaysQuery, page_by_day
from portal.api.errors import ErrorsSerializer
from portal.operating import lanes
from portal.rules.markettime import day_period
from portal.rules.products import Direction
from portal.rules.zones import ZONES
from portal.scheduling import intake

LOOKUPS = {"status": "state", "station_group": "bid__group__code"}
LOOKUPS |= {name: f"bid__{name}" for name in ("product", "direction", "zone")}


class OrderSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    url = Url("api-order")
    number = serializers.CharField(help_text="Orders that leave in one document share it")
    revision = serializers.IntegerField()
    status = serializers.CharField(source="state", help_text="open, confirmed, refused or unanswered")
    party = serializers.CharField(source="party.code")
    station_group = serializers.CharField(source="bid.group.code")
    bid = serializers.CharField(source="bid.ref")
    product = serializers.CharField(source="bid.product")
    zone = serializers.CharField(source="bid.zone")
    direction = serializers.CharField(source="bid.direction")
    process = serializers.CharField()
    purpose = serializers.CharField()
    start = Instant()
    end = Instant()
    mw = Exact()
    ordered_at = Instant()
    answer_by = Instant()
    answered_at = Instant(allow_null=True)
    answer = serializers.CharField(allow_blank=True, help_text="Why you refused it")
    reason = serializers.CharField(allow_blank=True, help_text="The control room's, where it picked the bid")


class OrderQuery(DaysQuery):
    status = serializers.ChoiceField(Order.State.values, required=False)
    station_group = serializers.CharField(required=False)
    product = serializers.ChoiceField(list(map(str, BID_FIGURES)), required=False)
    direction = serializers.ChoiceField(list(map(str, Direction)), required=False)
    zone = serializers.ChoiceField(ZONES, required=False)


def _orders() -> QuerySet[Order]:
    return Order.objects.select_related("party", "bid__group").order_by("quarter", "pk")


class OrdersView(ApiView):
    roles = EVERYONE
    agents = [Right.ANSWER]

    @extend_schema(
        operation_id="orders_list",
        summary="Your activation orders",
        description="Without a day, those of all days. Ask for `status=open` to find what you must answer.",
        parameters=[OrderQuery],
        responses=page_of(OrderSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(OrderQuery, request.query_params)
        orders = _orders().filter(**{lookup: query[name] for name, lookup in LOOKUPS.items() if name in query})

        def rows_of(day: date | None) -> QuerySet[Order]:
            period = day and day_period(day)
            return orders.filter(quarter__gte=period.start, quarter__lt=period.end) if period else orders

        return page_by_day(self, OrderSerializer, query, rows_of)


class OrderView(ApiView):
    roles = EVERYONE
    agents = [Right.ANSWER]

    @extend_schema(summary="One order", responses=OrderSerializer)
    def get(self, request: Request, pk: int) -> Response:
        return Response(OrderSerializer(get_object_or_404(_orders(), pk=pk), context={"request": request}).data)


class OrderRefusalSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=500, default="", allow_blank=True)


class _AnswerView(ApiView):
    roles = TRADERS
    agents = [Right.ANSWER]

    def answer(self, pk: int, refusal: str | None) -> Response:
        with intake.receiving(answer=True) as at:
            answers.answer(answers={pk: refusal}, by=self.actor, at=at)
        return Response(OrderSerializer(get_object_or_404(_orders(), pk=pk), context={"request": self.request}).data)


@lanes.for_answers
class ConfirmView(_AnswerView):
    @extend_schema(summary="Confirm an order", request=None, responses={200: OrderSerializer, 400: ErrorsSerializer})
    def post(self, request: Request, pk: int) -> Response:
        return self.answer(pk, None)


@lanes.for_answers
class RefuseView(_AnswerView):
    @extend_schema(
        summary="Refuse an order",
        request=OrderRefusalSerializer,
        responses={200: OrderSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request, pk: int) -> Response:
        return self.answer(pk, self.valid(OrderRefusalSerializer, request.data)["reason"])


class HeartbeatSerializer(serializers.Serializer[Any]):
    answer_url = Url("api-heartbeat")
    quarter = Instant()
    sent_at = Instant()


class HeartbeatsView(ApiView):
    roles = EVERYONE
    agents = [Right.ANSWER]

    @extend_schema(
        summary="The heartbeats that wait for your answer", parameters=[PAGE], responses=page_of(HeartbeatSerializer)
    )
    def get(self, request: Request) -> Response:
        return self.page(HeartbeatSerializer, heartbeats.waiting(self.at).order_by("pk"))


@lanes.for_answers
class HeartbeatAnswerView(ApiView):
    roles = TRADERS
    agents = [Right.ANSWER]

    @extend_schema(summary="Answer a heartbeat", request=None, responses={204: None, 400: ErrorsSerializer})
    def post(self, request: Request, pk: int) -> Response:
        with intake.receiving(answer=True) as at:
            heartbeats.answer(heartbeat=get_object_or_404(Heartbeat, pk=pk), by=self.actor, at=at)
        return Response(status=204)
