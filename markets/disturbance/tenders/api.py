"""The tenders' public API. Bids come in through the `tender-bids` import, and are listed with all other bids."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.disturbance.models import Tender
from markets.disturbance.tenders import public
from portal.api.base import PAGE, ApiView, Exact, Instant, page_of


class TenderLotSerializer(serializers.Serializer[Any]):
    tender = serializers.CharField()
    start = Instant()
    end = Instant()
    closes_at = Instant()
    binding_until = Instant()
    segment = serializers.CharField()
    times = serializers.CharField()
    hours = serializers.IntegerField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    demand = Exact()
    procured = Exact(allow_null=True)
    price = Exact(allow_null=True)


class TenderQuery(serializers.Serializer[Any]):
    tender = serializers.CharField(required=False, help_text="Such as D-2026-12; all if left out")


class TendersView(ApiView):
    roles = None

    @extend_schema(
        summary="mFRR-D invitations and results, by segment, zone and direction",
        parameters=[TenderQuery, PAGE],
        responses=page_of(TenderLotSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        name = self.valid(TenderQuery, request.query_params).get("tender")
        tenders = Tender.objects.filter(name=name) if name else Tender.objects.all()
        return self.page(TenderLotSerializer, public.lots(tenders))
