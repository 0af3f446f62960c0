from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal import imports, reading
from portal.access import EVERYONE
from portal.api.base import ApiView
from portal.api.errors import ErrorsSerializer, FaultSerializer, fault
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.scheduling import intake

TABLE_BODY = {
    "text/csv": OpenApiTypes.STR,
    "application/octet-stream": OpenApiTypes.BINARY,
    "application/json": {"type": "array", "items": {"type": "object"}},
}


class ImportedSerializer(serializers.Serializer[Any]):
    rows = serializers.IntegerField()
    summary = serializers.CharField()
    warnings = FaultSerializer(many=True)


class ImportView(ApiView):
    roles = EVERYONE  # each kind of table names its own
    reach = staticmethod(imports.reach)

    @extend_schema(
        summary="Import a table",
        description="The body is a CSV or XLSX file, or a JSON list of rows. All of it is stored, or nothing.",
        parameters=[
            OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=sorted(imports.IMPORTERS)),
            OpenApiParameter("preview", bool, description="Check the table and store nothing."),
        ],
        request=TABLE_BODY,
        responses={201: ImportedSerializer, 200: ImportedSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request, kind: str) -> Response:
        importer = imports.importer_for(kind, self.actor)
        preview = request.query_params.get("preview", "").lower() in ("1", "true", "yes")
        with intake.receiving() as at:
            table = table_in(request, importer.layout)
            stored = imports.take(importer=importer, table=table, by=self.actor, at=at, preview=preview)
        answer = {"rows": table.count, "summary": stored.summary, "warnings": list(map(fault, stored.warnings))}
        return Response(answer, status=200 if preview else 201)


def table_in(request: Request, layout: reading.Layout) -> reading.Table:
    if request.content_type.startswith("multipart/form-data"):
        files = list(request._request.FILES.values())
        if len(files) != 1:
            message = gettext_noop("A form must hold exactly one file. Or send the table itself as the body.")
            raise Refused(Refusal(message))
        return reading.read_table(files[0].read(), layout, partial=True)  # type: ignore[union-attr]
    if not (request.content_type.startswith("application/json") and request.body.lstrip()[:1] in (b"[", b"{")):
        return reading.read_table(request.body, layout, partial=True)
    records: Any = request.data
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise Refused(Refusal(gettext_noop("A JSON body must be a list of objects, one for each row.")))
    return reading.read_records(records, layout, partial=True)
