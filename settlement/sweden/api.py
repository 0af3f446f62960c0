"""The daily report and the invoice basis, for a provider's own systems."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import ApiView, Day, Exact
from portal.models import Organisation
from portal.rules.markettime import DAY, day_of
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.tsos import SWEDEN
from settlement.sweden import daily, monthly
from settlement.sweden.views import month_in

STAMP = "In Swedish standard time, UTC+1 all year"


def _money(**kwargs: Any) -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=18, decimal_places=2, **kwargs)


class FcrReportQuery(serializers.Serializer[Any]):
    party = serializers.CharField(required=False, help_text="Staff: the provider's code")


class FcrDailyQuery(FcrReportQuery):
    day = Day(required=False, help_text="The delivery day; yesterday if left out")


class FcrMonthlyQuery(FcrReportQuery):
    month = serializers.CharField(required=False, help_text="Such as 2026-11; last month if left out")


class FcrQuarterSerializer(serializers.Serializer[Any]):
    start = serializers.CharField(help_text=STAMP)
    hz = Exact(allow_null=True)


class FcrEnergySerializer(serializers.Serializer[Any]):
    start = serializers.CharField(help_text=STAMP)
    product = serializers.CharField()
    zone = serializers.CharField()
    side = serializers.CharField()
    plan_mw = Exact()
    mwh = Exact(allow_null=True)
    price = _money(allow_null=True)
    eur = _money(allow_null=True)


class FcrCapacitySerializer(serializers.Serializer[Any]):
    product = serializers.CharField()
    zone = serializers.CharField(allow_blank=True, help_text="Empty in a product's total")
    eur = _money()


class FcrDailySerializer(serializers.Serializer[Any]):
    status = serializers.CharField(source="run.status", allow_null=True, help_text="Null until the day is settled")
    frequency = FcrQuarterSerializer(many=True)
    energy = FcrEnergySerializer(many=True)
    capacity = FcrCapacitySerializer(many=True)


class FcrBasisRowSerializer(FcrCapacitySerializer):
    day = Day()
    zone = serializers.CharField()
    kind = serializers.CharField()
    correction = serializers.BooleanField()
    amount = _money(allow_null=True)


class FcrBasisSerializer(serializers.Serializer[Any]):
    final = serializers.BooleanField()
    currency = serializers.CharField()
    amount = _money(allow_null=True, help_text="In that currency; null while an exchange rate is missing")
    eur = _money()
    rows = FcrBasisRowSerializer(many=True)


class _ReportView(ApiView):
    roles = EVERYONE
    countries = [SWEDEN]

    def whose(self, query: dict[str, Any]) -> Organisation:
        if self.actor.is_staff and "party" not in query:
            raise Refused(Refusal(gettext_noop("Name the provider by its code, as ?party=…"), column="party"))
        return get_object_or_404(self.actor.participants(), code=query.get("party", self.actor.party.code))


class DailyView(_ReportView):
    @extend_schema(summary="A day's FCR report", parameters=[FcrDailyQuery], responses=FcrDailySerializer)
    def get(self, request: Request) -> Response:
        query = self.valid(FcrDailyQuery, request.query_params)
        report = daily.report(self.whose(query), query.get("day", day_of(self.at) - DAY))
        return Response(FcrDailySerializer(report).data)


class BasisView(_ReportView):
    @extend_schema(summary="A month's FCR invoice basis", parameters=[FcrMonthlyQuery], responses=FcrBasisSerializer)
    def get(self, request: Request) -> Response:
        query = self.valid(FcrMonthlyQuery, request.query_params)
        month = month_in(query.get("month"), day_of(self.at).replace(day=1) - DAY)
        return Response(FcrBasisSerializer(monthly.basis(self.whose(query), month)).data)
