"""How request bodies are read."""

import json
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from rest_framework import exceptions, negotiation, parsers

from portal.reading.limits import MAX_CELLS, MAX_ROWS, too_many_cells, too_many_rows


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


class ExactJSONParser(parsers.JSONParser):
    """A JSON number becomes a decimal, never a float."""

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        data = stream.read()
        # Counted before they are built: three bytes of JSON can become a hundred in memory.
        if data.count(b"{") + data.count(b"[") > MAX_ROWS + 1:
            raise too_many_rows()
        if data.count(b",") > MAX_CELLS:
            raise too_many_cells()
        try:
            return json.loads(data, parse_float=Decimal, parse_constant=_no_constant)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise exceptions.ParseError(_("The body is not JSON: %(cause)s") % {"cause": error}) from None


class Lenient(negotiation.BaseContentNegotiation):
    """Each route has one form, so a client's Accept and Content-Type headers are no reason to refuse it."""

    def select_parser(self, request: Any, parsers: Any) -> Any:
        return parsers[0]

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type
