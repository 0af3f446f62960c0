"""A table as the portal holds it now, in the form that its import reads."""

from decimal import Decimal

from django.http import Http404, HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request as ApiRequest

from portal import imports
from portal.access import STAFF, Request, allow
from portal.api.base import ApiView
from portal.imports import IMPORTERS
from portal.rules.markettime import day_of
from portal.web.pages import table_download


def _trimmed(value: object) -> object:
    """40.000 is forty thousand to some spreadsheets."""
    return value.normalize() + 0 if isinstance(value, Decimal) else value


def _download(request: Request, kind: str, form: str) -> HttpResponseBase:
    importer = IMPORTERS.get(kind)
    if importer is None or importer.export is None:
        kinds = ", ".join(sorted(kind for kind, importer in IMPORTERS.items() if importer.export))
        raise Http404(f"The tables that can be exported are {kinds}.")
    names = importer.layout.names
    rows = [[_trimmed(row.get(name)) for name in names] for row in importer.export(request.actor, day_of(request.at))]
    return table_download(form, kind, names, rows)


@allow(STAFF, reach=imports.reach)
def export(request: Request, kind: str) -> HttpResponseBase:
    return _download(request, kind, request.GET.get("export", "xlsx"))


class ExportView(ApiView):
    roles = STAFF
    reach = staticmethod(imports.reach)

    @extend_schema(summary="Export a table as its import reads it", responses={(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: ApiRequest, kind: str) -> HttpResponseBase:
        return _download(request._request, kind, "csv")  # type: ignore[arg-type]
