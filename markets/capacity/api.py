"""The capacity markets' API. Bids come in through the `capacity-bids` import."""

from datetime import date
from typing import Any

from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.bidding import services
from markets.capacity import bids, prices, public
from markets.capacity.models import Bid
from markets.capacity.rules.terms import MARKETS
from portal.access import PARTICIPANTS, STAFF
from portal.accounts.models import Right
from portal.api.base import DAY_IN_PATH, ApiView, Exact, Instant, page_of
from portal.api.days import DaysQuery, matching, page_by_day
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Direction
from portal.rules.zones import ZONES
from portal.scheduling import intake
from portal.web.pages import table_download

MOST_DAYS_IN_A_FILE = 31
PRODUCT_IN_PATH = OpenApiParameter("product", str, OpenApiParameter.PATH, enum=list(map(str, MARKETS)))


class BidHourSerializer(serializers.Serializer[Any]):
    start = Instant()
    mw = Exact()
    min_mw = Exact()
    price = Exact()


class BidVersionSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField()
    state = serializers.CharField()
    received_at = Instant()
    ended_at = Instant(allow_null=True)
    product = serializers.CharField()
    station_group = serializers.CharField(source="group.code")
    direction = serializers.CharField()
    hours = BidHourSerializer(many=True)


class BidView(ApiView):
    roles = PARTICIPANTS
    agents = [Right.BID]

    @extend_schema(
        summary="Every version of a capacity bid", parameters=[DAY_IN_PATH], responses=page_of(BidVersionSerializer)
    )
    def get(self, request: Request, day: date, ref: str) -> Response:
        versions = Bid.objects.filter(day=day, ref=ref).select_related("group").prefetch_related("hours")
        if not versions:
            raise Http404(f"You have no bid {ref} on {day}.")
        return self.page(BidVersionSerializer, versions.order_by("version"))

    @extend_schema(
        summary="Withdraw a capacity bid", parameters=[DAY_IN_PATH], responses={204: None, 400: ErrorsSerializer}
    )
    def delete(self, request: Request, day: date, ref: str) -> Response:
        with intake.receiving() as at:
            bid = get_object_or_404(Bid, day=day, ref=ref, state=Bid.State.STANDING)
            services.withdraw(bids.CAPACITY, bid=bid, by=self.actor, at=at)
        return Response(status=204)


class ProofView(ApiView):
    roles = STAFF
    part = "case"

    @extend_schema(
        summary="Staff: what `likevekt clear` and `verify` take",
        parameters=[PRODUCT_IN_PATH, DAY_IN_PATH],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, product: str, day: date) -> Response:
        clearing = prices.current(product, day)
        if clearing is None:
            raise Http404(f"No {product} auction for {day} has been cleared.")
        return Response(getattr(clearing.proof, self.part))


class PublicQuery(DaysQuery):
    product = serializers.ChoiceField(list(map(str, MARKETS)), required=False)
    direction = serializers.ChoiceField(list(map(str, Direction)), required=False)
    export = serializers.ChoiceField(["csv", "excel-csv", "xlsx"], required=False, help_text="A file, not JSON")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if len((attrs := super().validate(attrs))["days"]) > MOST_DAYS_IN_A_FILE and "export" in attrs:
            message = gettext("The range must run forward, over at most %(days)s days.") % {"days": MOST_DAYS_IN_A_FILE}
            raise serializers.ValidationError({"to": message})
        return attrs


class PublicZoneQuery(PublicQuery):
    zone = serializers.ChoiceField(ZONES, required=False)


class CapacityResultSerializer(serializers.Serializer[Any]):
    product = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    start = Instant()
    price = Exact(allow_null=True)
    demand = Exact()
    procured = Exact(allow_null=True)
    shortage = Exact(allow_null=True)


class CapacityFlowSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:  # `from` cannot be an attribute
        return {name: serializers.CharField() for name in public.FLOW_COLUMNS[:4]} | {"start": Instant(), "mw": Exact()}


class _PublicView(ApiView):
    roles = None
    asks: type[PublicQuery] = PublicQuery

    def answer(self, serializer: type[serializers.Serializer[Any]], name: str, rows_of: Any) -> HttpResponseBase:
        query, tomorrow = self.valid(self.asks, self.request.query_params), day_of(self.at) + DAY
        products, keep = (
            [one for one in MARKETS if query.get("product", one) == one],
            matching(query, "zone", "direction"),
        )

        def on(day: date) -> list[dict[str, Any]]:
            return [row for product in products for row in rows_of(product, day) if keep(row)]

        if "export" not in query:
            return page_by_day(self, serializer, query, on, default=tomorrow)
        header, wanted = list(serializer().fields), query["days"] or [tomorrow]
        rows = [[row[key] for key in header] for day in wanted for row in on(day)]
        return table_download(query["export"], "-".join(map(str, [name, wanted[0], *wanted[1:][-1:]])), header, rows)


class PublicResultsView(_PublicView):
    asks = PublicZoneQuery

    @extend_schema(
        summary="Capacity prices and volumes; before the auction, the demand",
        description="Tomorrow's by default.",
        parameters=[PublicZoneQuery],
        responses=page_of(CapacityResultSerializer),
        auth=[],
    )
    def get(self, request: Request) -> HttpResponseBase:
        return self.answer(
            CapacityResultSerializer, "capacity", lambda product, day: public.results(product, day, self.at)
        )


class PublicFlowsView(_PublicView):
    @extend_schema(
        summary="Capacity held in one zone for another",
        description="Tomorrow's by default.",
        parameters=[PublicQuery],
        responses=page_of(CapacityFlowSerializer),
        auth=[],
    )
    def get(self, request: Request) -> HttpResponseBase:
        return self.answer(CapacityFlowSerializer, "capacity-flows", public.flows)
