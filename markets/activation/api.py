"""The activation market's part of the API. Orders are answered by document."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation.views.prices import price_rows
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, page_of
from portal.rules.markettime import day_of
from portal.rules.zones import ZONES


class MfrrPriceSerializer(serializers.Serializer[Any]):
    start = Instant()
    zone = serializers.CharField()
    day_ahead = Exact()
    up_price = Exact()
    down_price = Exact()
    up_mwh = Exact()
    down_mwh = Exact()
    other_up_mwh = Exact(help_text="Period shift, and system regulation that sets no price")
    other_down_mwh = Exact()
    judgement = serializers.CharField(allow_blank=True, help_text="The reason, where staff set a price (Art. 70(4))")


class MfrrPriceQuery(serializers.Serializer[Any]):
    day = Day(required=False, help_text="The delivery day; today by default")
    zone = serializers.ChoiceField(ZONES, required=False)


class MfrrPricesView(ApiView):
    roles = None

    @extend_schema(
        summary="mFRR prices and activated energy, for the quarters that have ended",
        parameters=[MfrrPriceQuery, PAGE],
        responses=page_of(MfrrPriceSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        query = self.valid(MfrrPriceQuery, request.query_params)
        rows = price_rows(query.get("day", day_of(self.at)), self.at)
        return self.page(MfrrPriceSerializer, [row for row in rows if query.get("zone", row["zone"]) == row["zone"]])
