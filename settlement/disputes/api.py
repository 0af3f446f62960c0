"""Disputes by API."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE, TRADERS
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, Url, page_of
from portal.api.errors import ErrorsSerializer
from portal.rules.tsos import BOTH
from settlement.disputes import services
from settlement.disputes.models import Dispute
from settlement.disputes.queries import disputes, lines_numbered


class DisputeSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    url = Url("api-dispute")
    party = serializers.CharField(source="party.code")
    line = serializers.IntegerField(source="line_id")
    day = Day(source="line.day")
    station_group = serializers.CharField(source="line.station_group", allow_blank=True)
    amount = serializers.CharField(source="line.amount", help_text="The line's")
    ground = serializers.CharField()
    reason = serializers.CharField()
    raised_at = Instant()
    state = serializers.CharField(help_text="open, upheld or rejected")
    answer = serializers.CharField(allow_blank=True)
    answered_at = Instant(allow_null=True)
    correction = Exact(allow_null=True)


class DisputeQuery(serializers.Serializer[Any]):
    state = serializers.ChoiceField(Dispute.State.values, required=False)


class NewDisputesSerializer(serializers.Serializer[Any]):
    lines = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62),
        min_length=1,
        max_length=services.MOST_LINES,
        help_text="The lines' ids",
    )
    ground = serializers.ChoiceField(Dispute.Ground.values, default=Dispute.Ground.ERROR.value)
    reason = serializers.CharField(max_length=2000)


class DisputesView(ApiView):
    roles = EVERYONE
    countries = BOTH

    @extend_schema(
        summary="Your disputes, oldest first",
        operation_id="settlement_disputes_list",
        parameters=[DisputeQuery, PAGE],
        responses=page_of(DisputeSerializer),
    )
    def get(self, request: Request) -> Response:
        wanted = self.valid(DisputeQuery, request.query_params)
        return self.page(DisputeSerializer, disputes().filter(**wanted).order_by("pk"))

    @extend_schema(
        summary="Dispute lines",
        description="Each line gets a dispute, or none does. An error's `row` counts the given lines from 1.",
        request=NewDisputesSerializer,
        responses={
            201: inline_serializer("RaisedDisputes", {"results": DisputeSerializer(many=True)}),
            400: ErrorsSerializer,
        },
    )
    def post(self, request: Request) -> Response:
        self.actor.require(TRADERS)
        data = self.valid(NewDisputesSerializer, request.data)
        raised = services.dispute_lines(lines=lines_numbered(data.pop("lines")), **data, by=self.actor, at=self.at)
        return Response({"results": DisputeSerializer(raised, many=True, context={"request": request}).data}, 201)


class DisputeView(ApiView):
    roles = EVERYONE
    countries = BOTH

    @extend_schema(summary="One dispute", responses=DisputeSerializer)
    def get(self, request: Request, pk: int) -> Response:
        return Response(DisputeSerializer(get_object_or_404(disputes(), pk=pk), context={"request": request}).data)
