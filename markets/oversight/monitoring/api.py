"""GET /api/v1/monitoring/capacity/."""

from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.capacity.rules.terms import MARKETS
from markets.oversight.monitoring import queries
from portal.access import STAFF
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import DaysQuery, page_by_day
from portal.rules.markettime import DAY, day_of


class CompetitionQuery(DaysQuery):
    product = serializers.ChoiceField(list(map(str, MARKETS)), required=False)


class CompetitionSerializer(serializers.Serializer[Any]):
    product = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    start = Instant()
    demand = Exact()
    offered = Exact()
    imports = Exact(help_text="The MW that other zones could give")
    price = Exact(allow_null=True, help_text="None until the result is published")
    hhi = serializers.IntegerField(allow_null=True, help_text="None where nothing was offered")
    rsi = Exact(allow_null=True, help_text="The lowest residual supply index")
    pivotal = serializers.ListField(child=serializers.CharField(), help_text="Party codes")


class CompetitionView(ApiView):
    roles = STAFF

    @extend_schema(
        summary="Staff: concentration and pivotal providers in each hour with demand; tomorrow's by default",
        parameters=[CompetitionQuery],
        responses=page_of(CompetitionSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(CompetitionQuery, request.query_params)
        products = [str(product) for product in MARKETS if query.get("product", product) == product]
        codes = dict(self.actor.participants().values_list("pk", "code"))

        def rows_of(day: date) -> list[queries.Row]:
            return [
                row | {"product": product, "pivotal": sorted(codes[party] for party in row["pivotal"])}
                for product in products
                for row in queries.hourly(product, day)
            ]

        return page_by_day(self, CompetitionSerializer, query, rows_of, default=day_of(self.at) + DAY)
