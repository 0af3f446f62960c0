"""Every API error has one form: {"errors": [{"row", "column", "message", "article"}]}."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.defaults import page_not_found
from rest_framework import serializers
from rest_framework.response import Response

from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.text.wording import describe


class FaultSerializer(serializers.Serializer[Any]):
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_blank=True)
    message = serializers.CharField()
    article = serializers.CharField(allow_blank=True)


class ErrorsSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        return {"errors": FaultSerializer(many=True)}  # `errors` is also an attribute of every serializer


def fault(refusal: Refusal) -> dict[str, Any]:
    message = describe(refusal, with_row=False)
    return {"row": refusal.row, "column": refusal.column, "message": message, "article": refusal.article}


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django's `handler404`."""
    if not request.path.startswith("/api/"):
        return page_not_found(request, exception)
    message = gettext_noop("There is no such route. /api/schema/ lists them all.")
    return JsonResponse({"errors": [fault(Refusal(message))]}, status=404)


def _flatten(detail: Any, column: str = "") -> Iterator[Refusal]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _flatten(inner, column if name in ("detail", "non_field_errors") else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _flatten(inner, column)
    else:
        yield Refusal(f"{column}: {detail}" if column else str(detail), column=column)


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework.views import exception_handler  # that module loads this one through the settings

    if isinstance(error, Refused):
        return Response({"errors": [fault(refusal) for refusal in error.refusals]}, status=400)
    if isinstance(error, RequestDataTooBig):
        return Response(
            {"errors": [fault(Refusal(gettext_noop("The body is larger than the portal takes.")))]}, status=400
        )
    response = exception_handler(error, context)
    if response is not None:
        response.data = {"errors": [fault(refusal) for refusal in _flatten(response.data)]}
    return response
