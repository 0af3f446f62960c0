"""Invoices by API."""

from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from portal.access import EVERYONE
from portal.api.base import PAGE, ApiView, page_of
from portal.web.pages import download
from settlement.invoices.documents import as_pdf
from settlement.invoices.ehf import as_ehf
from settlement.invoices.models import Invoice
from settlement.invoices.views import invoices


class InvoiceSerializer(serializers.Serializer[Any]):
    number = serializers.CharField(source="*")
    party = serializers.CharField(source="party.code")
    week = serializers.CharField()
    issued_on = serializers.DateField()
    due_on = serializers.DateField()
    net = serializers.DecimalField(18, 2)
    vat = serializers.DecimalField(18, 2)
    total = serializers.DecimalField(18, 2, help_text="Positive where the participant pays.")
    credits = serializers.CharField(allow_null=True, help_text="On a credit note: the invoice that it cancels.")
    replaces = serializers.CharField(allow_null=True)
    pdf = serializers.SerializerMethodField()
    ehf = serializers.SerializerMethodField()

    def get_pdf(self, invoice: Invoice) -> str:
        return reverse("invoice-pdf", args=[invoice.pk], request=self.context["request"])

    def get_ehf(self, invoice: Invoice) -> str:
        return reverse("invoice-xml", args=[invoice.pk], request=self.context["request"])


class InvoicesView(ApiView):
    roles = EVERYONE

    @extend_schema(summary="Invoices and credit notes", parameters=[PAGE], responses=page_of(InvoiceSerializer))
    def get(self, request: Request) -> Response:
        return self.page(InvoiceSerializer, invoices())


class PdfView(ApiView):
    roles = EVERYONE

    @extend_schema(summary="An invoice as PDF", responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: int) -> HttpResponseBase:
        invoice = get_object_or_404(invoices(), pk=pk)
        return download(as_pdf(invoice), f"invoice-{invoice}.pdf")


class EhfView(ApiView):
    roles = EVERYONE

    @extend_schema(summary="An invoice as EHF", responses={(200, "application/xml"): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: int) -> HttpResponseBase:
        invoice = get_object_or_404(invoices(), pk=pk)
        return download(as_ehf(invoice), f"invoice-{invoice}.xml")
