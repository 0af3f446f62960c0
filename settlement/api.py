"""The weekly report's files."""

from collections.abc import Iterator

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework.request import Request

from portal.access import EVERYONE
from portal.api.base import ApiView
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import Week
from portal.rules.tsos import BOTH
from portal.web.pages import CONTENT_TYPES, download
from settlement.reports import files
from settlement.reports.figures import Report, chosen_party

WEEK = OpenApiParameter("week", str, OpenApiParameter.PATH, description="An ISO week, such as 2026-W45.")
PARTY = OpenApiParameter("party", str, description="For staff: a party's code. Without it, all parties.")
EXCEL = OpenApiParameter("excel", bool, description="Semicolons and decimal commas, as Norwegian Excel opens it.")


def wants_excel(request: Request) -> bool:
    return request.query_params.get("excel", "").lower() in ("1", "true", "yes")


class ReportView(ApiView):
    roles = EVERYONE
    countries = BOTH
    form = ""

    def get(self, request: Request, week: Week) -> HttpResponseBase:
        party = chosen_party(self.actor, request.query_params.get("party"))
        report = Report.seen_by(self.actor, week, party)
        content: bytes | Iterator[str]
        if self.form == "csv":
            content = files.as_csv(report, norwegian=wants_excel(request))
        else:
            content = files.as_xlsx(report) if self.form == "xlsx" else files.as_pdf(report)
        return download(content, f"settlement-{week}-{party.code if party else 'all'}.{self.form}")


def report_view(form: str) -> type[ReportView]:
    schema = extend_schema(
        operation_id=f"settlement_week_{form}",
        summary=f"The weekly report as {form.upper()}",
        description="The days settled so far. A final day stays as it was; later corrections go on an invoice.",
        parameters=[WEEK, PARTY, EXCEL] if form == "csv" else [WEEK, PARTY],
        responses={(200, CONTENT_TYPES[form]): OpenApiTypes.BINARY, 400: ErrorsSerializer},
    )
    return extend_schema_view(get=schema)(type(f"{form.title()}ReportView", (ReportView,), {"form": form}))
