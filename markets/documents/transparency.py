"""The public routes for the published mFRR prices and volumes as ENTSO-E documents (Art. 69(2))."""

from typing import Any

from django.http import HttpResponseBase
from django.utils.translation import gettext
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from markets.activation.orders.manual import NATIONAL
from markets.activation.views.prices import price_rows
from markets.documents.api import XML
from markets.documents.rules.balancing import PRICES, VOLUMES, write_balancing
from markets.staff import operators
from portal.api.base import ApiView, Day
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import QUARTER, day_of
from portal.rules.products import Direction
from portal.web.pages import download


class BalancingQuery(serializers.Serializer[Any]):
    zone = serializers.ChoiceField(NATIONAL)
    day = Day(required=False, help_text="The delivery day; that of the last ended quarter by default")


def _described(summary: str) -> Any:
    responses = {(200, XML): OpenApiTypes.STR, 400: ErrorsSerializer, 404: ErrorsSerializer}
    return extend_schema(summary=summary, parameters=[BalancingQuery], responses=responses, auth=[])


class PricesView(ApiView):
    roles = None
    content, column, file = PRICES, "price", "prices"

    @_described("A zone's mFRR prices as a Balancing_MarketDocument (A84)")
    def get(self, request: Request) -> HttpResponseBase:
        query = self.valid(BalancingQuery, request.query_params)
        zone, day = query["zone"], query.get("day", day_of(self.at - QUARTER))
        rows = (row for row in price_rows(day, self.at) if row["zone"] == zone)
        values = {row["start"]: {way: row[f"{way}_{self.column}"] for way in Direction} for row in rows}
        if not values or (tso := operators().first()) is None:
            raise NotFound(gettext("No quarter of this day has ended, or the zone has no day-ahead prices."))
        document = write_balancing(self.content, zone, values, tso=tso.code, at=self.at)
        return download(document, f"mfrr-{self.file}-{zone}-{day}.xml")


class VolumesView(PricesView):
    content, column, file = VOLUMES, "mwh", "volumes"

    @_described("A zone's activated energy as a Balancing_MarketDocument (A83)")
    def get(self, request: Request) -> HttpResponseBase:
        return super().get(request)
