"""Settlement lines as JSON."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import ApiView, Day, Exact, Instant, page_of
from portal.api.days import RequiredDaysQuery, page_by_day
from portal.rules.numbers import money
from portal.rules.tsos import BOTH
from settlement.models import KINDS, Line, lines_of, reported_runs
from settlement.reports.figures import LINE_ORDER, chosen_party

FILTERS = ("station_group", "product", "kind", "zone", "bid")


class Money(serializers.CharField):
    """With at least the cents, as in the report."""

    def to_representation(self, value: Decimal) -> str:  # type: ignore[override]
        return money(value)


class SettlementLineSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(help_text="What a dispute names")
    day = Day()
    start = Instant()
    zone = serializers.CharField(allow_blank=True)
    product = serializers.CharField(allow_blank=True)
    direction = serializers.CharField(allow_blank=True)
    kind = serializers.CharField()
    quantity = Exact()
    price = Money()
    factor = Exact(places=9)
    amount = Money()
    article = serializers.CharField()
    party = serializers.CharField(source="party.code")
    station_group = serializers.CharField(allow_blank=True)
    bid = serializers.CharField(allow_blank=True)


class LinesQuery(RequiredDaysQuery):
    station_group = serializers.CharField(required=False)
    product = serializers.CharField(required=False)
    kind = serializers.ChoiceField(list(KINDS), required=False)
    zone = serializers.CharField(required=False)
    bid = serializers.CharField(required=False)
    party = serializers.CharField(required=False, help_text="For staff: a party's code")
    corrected = serializers.BooleanField(default=False, help_text="With the corrections made after a day became final")


class LinesView(ApiView):
    roles = EVERYONE
    countries = BOTH

    @extend_schema(
        summary="Your settlement lines, as the weekly report has them",
        parameters=[LinesQuery],
        responses=page_of(SettlementLineSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(LinesQuery, request.query_params)
        wanted = {name: query[name] for name in FILTERS if name in query}
        if party := chosen_party(self.actor, query.get("party")):
            wanted["party"] = party
        runs = reported_runs(query["days"])

        def lines_on(day: date) -> QuerySet[Line]:
            if day not in runs:
                return Line.objects.none()
            lines = Line.objects.filter(day=day, until=None) if query["corrected"] else lines_of(runs[day])
            return lines.filter(**wanted).prefetch_related("party").order_by(*LINE_ORDER)

        return page_by_day(self, SettlementLineSerializer, query, lines_on)
