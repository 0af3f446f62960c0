"""How request bodies are read."""

import json
from decimal import Decimal
from functools import lru_cache
from typing import Any

from django.utils.translation import gettext
from rest_framework import exceptions, negotiation, parsers

from portal.reading.limits import MAX_BYTES, MAX_JSON_VALUES, MAX_RECORDS, check_size, too_many_cells, too_many_rows

_MOST_IN_ONE = 100_000  # values in one object or list, and different keys in all


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


class ExactJSONParser(parsers.JSONParser):
    """A JSON number becomes a decimal, never a float."""

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        data = stream.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            check_size(data)
        # Counted before they are built: three bytes of JSON can become a hundred in memory.
        if data.count(b"{") + data.count(b"[") > MAX_RECORDS + 1:
            raise too_many_rows(MAX_RECORDS)
        if data.count(b",") > MAX_JSON_VALUES or any(part.count(b",") > _MOST_IN_ONE for part in data.split(b"{")):
            raise too_many_cells(MAX_JSON_VALUES)
        keys: set[str] = set()
        number = lru_cache(maxsize=10_000)(Decimal)

        def counted(record: dict[str, Any]) -> dict[str, Any]:
            keys.update(record)
            if len(keys) > _MOST_IN_ONE:
                raise too_many_cells(MAX_JSON_VALUES)
            return record

        try:
            return json.loads(data, parse_float=number, parse_constant=_no_constant, object_hook=counted)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise exceptions.ParseError(gettext("The body is not JSON: %(cause)s") % {"cause": error}) from None


class Lenient(negotiation.BaseContentNegotiation):
    """Each route has one form, so a client's Accept and Content-Type headers are no reason to refuse it."""

    def select_parser(self, request: Any, parsers: Any) -> Any:
        return parsers[0]

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type
