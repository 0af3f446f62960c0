"""Inquiries about a provider's bids, and its answers."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.oversight import inquiries
from markets.oversight.models import Inquiry
from portal.access import EVERYONE, TRADERS
from portal.api.base import ApiView, Exact, Instant, Url, page_of
from portal.api.days import DaysQuery
from portal.api.errors import ErrorsSerializer
from portal.rules.tsos import BOTH


class InquirySerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    answer_url = Url("api-inquiry-answer")
    kind = serializers.CharField(help_text="basis, split or rejection")
    market = serializers.CharField()
    product = serializers.CharField()
    day = serializers.DateField()
    bid = serializers.CharField(source="ref")
    largest_mw = Exact(allow_null=True, help_text="Of each part, where a split is demanded")
    reason = serializers.CharField()
    article = serializers.CharField()
    due = Instant(allow_null=True)
    answer = serializers.CharField(allow_blank=True)
    met = serializers.SerializerMethodField()

    def get_met(self, row: Inquiry) -> bool:
        return inquiries.is_met(row)


class InquiryAnswerSerializer(serializers.Serializer[Any]):
    text = serializers.CharField(max_length=10_000)


class InquiriesView(ApiView):
    roles, countries = EVERYONE, BOTH

    @extend_schema(
        summary="What staff have asked about bids", parameters=[DaysQuery], responses=page_of(InquirySerializer)
    )
    def get(self, request: Request) -> Response:
        rows = Inquiry.objects.select_related("tender_bid").defer("file").order_by("pk")
        wanted = self.valid(DaysQuery, request.query_params)["days"]
        return self.page(InquirySerializer, rows.filter(day__in=wanted) if wanted else rows)


class InquiryAnswerView(ApiView):
    roles, countries = TRADERS, BOTH

    @extend_schema(
        summary="Answer an inquiry, once",
        request=InquiryAnswerSerializer,
        responses={200: InquirySerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request, pk: int) -> Response:
        row = get_object_or_404(Inquiry.objects.defer("file"), pk=pk)
        inquiries.answer(row=row, **self.valid(InquiryAnswerSerializer, request.data), by=self.actor, at=self.at)
        row.refresh_from_db()
        return Response(InquirySerializer(row, context={"request": request}).data)
