"""The public mFRR prices."""

from functools import partial
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation.views.prices import price_rows
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import DaysQuery, matching, page_by_day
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


class MfrrPriceQuery(DaysQuery):
    zone = serializers.ChoiceField(ZONES, required=False)


class MfrrPricesView(ApiView):
    roles = None

    @extend_schema(
        summary="mFRR prices and activated energy, for the quarters that have ended; today's by default",
        parameters=[MfrrPriceQuery],
        responses=page_of(MfrrPriceSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        query = self.valid(MfrrPriceQuery, request.query_params)
        rows_of, keep = partial(price_rows, at=self.at), matching(query, "zone")
        return page_by_day(self, MfrrPriceSerializer, query, rows_of, default=day_of(self.at), keep=keep)
