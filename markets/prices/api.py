"""Day-ahead prices. They belong to the exchanges, so they need a token."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.prices.models import DayAheadPrice
from portal.access import ANY_AGENT, EVERYONE
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import DaysQuery, page_by_day
from portal.rules.markettime import day_of, day_period
from portal.rules.zones import ZONES


class DayAheadSerializer(serializers.Serializer[Any]):
    zone = serializers.CharField()
    start = Instant()
    price = Exact(help_text="EUR/MWh")


class DayAheadQuery(DaysQuery):
    zone = serializers.ChoiceField(ZONES, required=False)


class DayAheadView(ApiView):
    roles = EVERYONE
    agents = ANY_AGENT

    @extend_schema(
        summary="Day-ahead prices by quarter; today's by default",
        parameters=[DayAheadQuery],
        responses=page_of(DayAheadSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(DayAheadQuery, request.query_params)
        prices = DayAheadPrice.objects.filter(**{"zone": query["zone"]} if "zone" in query else {})

        def rows_of(day: date) -> QuerySet[DayAheadPrice]:
            period = day_period(day)
            return prices.filter(start__gte=period.start, start__lt=period.end).order_by("start", "zone")

        return page_by_day(self, DayAheadSerializer, query, rows_of, default=day_of(self.at))
