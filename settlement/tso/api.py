"""A statement's files."""

from collections.abc import Iterator

from django.http import HttpResponseBase
from django.utils.text import slugify
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework.request import Request

from portal.access import STAFF
from portal.api.base import ApiView
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import Week
from portal.web.pages import CONTENT_TYPES, download
from settlement.api import EXCEL, WEEK, wants_excel
from settlement.tso import statements

TSO = OpenApiParameter("tso", str, description="A TSO or an interconnector's owner. Without it, all of them.")


class StatementView(ApiView):
    roles = STAFF
    form = ""

    def get(self, request: Request, week: Week) -> HttpResponseBase:
        statement = statements.chosen(week, request.query_params.get("tso"))
        content: bytes | Iterator[str]
        if self.form == "csv":
            content = statements.as_csv(statement, norwegian=wants_excel(request))
        else:
            content = statements.as_xlsx(statement) if self.form == "xlsx" else statements.as_pdf(statement)
        return download(content, f"tso-statement-{week}-{slugify(statement.tso) or 'all'}.{self.form}")


def statement_view(form: str) -> type[StatementView]:
    schema = extend_schema(
        operation_id=f"tso_statement_{form}",
        summary=f"A week's statement between TSOs as {form.upper()}",
        parameters=[WEEK, TSO, EXCEL] if form == "csv" else [WEEK, TSO],
        responses={(200, CONTENT_TYPES[form]): OpenApiTypes.BINARY, 400: ErrorsSerializer},
    )
    return extend_schema_view(get=schema)(type(f"{form.title()}StatementView", (StatementView,), {"form": form}))
