"""The basis for eSett, for the system that passes it on."""

from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from portal.access import STAFF
from portal.api.base import PAGE, ApiView, Instant, page_of
from portal.rules.tsos import BOTH
from portal.web.pages import download
from settlement.closing import basis
from settlement.closing.models import Basis


class BasisSerializer(serializers.Serializer[Any]):
    at = Instant()
    day = serializers.DateField(source="run.day")
    part = serializers.CharField()
    run = serializers.IntegerField(source="run.number")
    status = serializers.CharField(source="run.status")
    url = serializers.SerializerMethodField()

    def get_url(self, export: Basis) -> str:
        return reverse("esett-file", args=[export.pk], request=self.context["request"])


class ExportsView(ApiView):
    roles = STAFF
    countries = BOTH

    @extend_schema(summary="Exports for eSett, newest first", parameters=[PAGE], responses=page_of(BasisSerializer))
    def get(self, request: Request) -> Response:
        return self.page(BasisSerializer, Basis.objects.select_related("run").order_by("-pk"))


class ExportView(ApiView):
    roles = STAFF
    countries = BOTH

    @extend_schema(summary="One export for eSett", responses={(200, "text/csv"): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: int) -> HttpResponseBase:
        export = get_object_or_404(Basis, pk=pk)
        return download(basis.as_csv(export, self.actor.party), basis.file_name(export))
