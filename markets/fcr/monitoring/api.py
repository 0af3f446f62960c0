"""Real-time reports in batches, the capacity that they show, and logs on request."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.fcr.monitoring import cover, logs, services
from markets.fcr.monitoring.models import LogRequest
from markets.fcr.monitoring.rules.reports import LAYOUT
from portal.access import EVERYONE, TRADERS
from portal.api.base import PAGE, ApiView, Exact, Instant, page_of
from portal.api.errors import ErrorsSerializer, fault
from portal.api.imports import TABLE_BODY, ImportedSerializer, table_in
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN


class FcrAvailableSerializer(serializers.Serializer[Any]):
    party = serializers.CharField(source="portfolio.party.code")
    zone = serializers.CharField(source="portfolio.zone")
    side = serializers.CharField(source="portfolio.side")
    product = serializers.CharField()
    owed_mw = Exact(source="owed")
    available_mw = Exact(source="available")
    silent_units = serializers.IntegerField()


class RealtimeView(ApiView):
    roles = EVERYONE
    countries = [SWEDEN]

    @extend_schema(
        summary="FCR that is available now, and owed", parameters=[PAGE], responses=page_of(FcrAvailableSerializer)
    )
    def get(self, request: Request) -> Response:
        return self.page(FcrAvailableSerializer, cover.now(self.at))

    @extend_schema(
        summary="Send a batch of real-time reports",
        description=f"A row for each unit and instant, with the columns {', '.join(LAYOUT.names)}. The last six are "
        "optional. Small units can share a row, as `A+B`. All of the batch is stored, or nothing.",
        request=TABLE_BODY,
        responses={201: ImportedSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        self.actor.require(TRADERS)
        table = table_in(request, LAYOUT)
        rows = services.receive(table=table, by=self.actor, at=self.at)
        return Response(
            {
                "rows": rows,
                "summary": gettext("%(count)s reports") % {"count": rows},
                "warnings": list(map(fault, table.warnings)),
            },
            status=201,
        )


class LogRequestSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    unit = serializers.CharField(source="unit.code")
    start = Instant()
    end = Instant()
    reason = serializers.CharField()
    state = serializers.CharField()
    url = serializers.SerializerMethodField(help_text="Where to POST the log")

    def get_url(self, one: LogRequest) -> str:
        return str(self.context["request"].build_absolute_uri(reverse("fcr-log-api", args=[one.pk])))


class LogRequestsView(ApiView):
    roles = EVERYONE
    countries = [SWEDEN]

    @extend_schema(summary="Requests for one-second logs", parameters=[PAGE], responses=page_of(LogRequestSerializer))
    def get(self, request: Request) -> Response:
        return self.page(LogRequestSerializer, LogRequest.objects.select_related("unit").order_by("-pk"))


class LogView(ApiView):
    roles = TRADERS
    countries = [SWEDEN]

    @extend_schema(
        summary="Send a one-second log",
        description="The body is CSV, also packed as .gz or .zip, or a workbook.",
        request={"application/octet-stream": OpenApiTypes.BINARY},
        responses={201: ImportedSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request, pk: int) -> Response:
        one, body = get_object_or_404(LogRequest, pk=pk), request.body
        packed = ".xlsx" if b"[Content_Types].xml" in body else ".zip"
        name = "log" + {b"\x1f\x8b": ".csv.gz", b"PK": packed}.get(body[:2], ".csv")
        found = logs.send(request=one, name=name, content=body, by=self.actor, at=self.at).reading
        warnings = [fault(Refusal(**note)) for note in found["notes"]]
        return Response(
            {
                "rows": found["samples"],
                "summary": gettext("covers %(percent)s %% of the period") % found,
                "warnings": warnings,
            },
            status=201,
        )
