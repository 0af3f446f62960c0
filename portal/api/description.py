"""The OpenAPI description in the reader's language. Its texts reach the catalogue from the schema, unmarked."""

from collections.abc import Callable
from typing import Any

from django.utils.functional import Promise
from django.utils.translation import override
from drf_spectacular.generators import SchemaGenerator

from portal.wording import word

PROSE = ("summary", "description")


def _reworded(node: Any, reword: Callable[[str], str]) -> Any:
    """A copy, since parts of a schema are shared between requests."""
    if isinstance(node, list):
        return [_reworded(inner, reword) for inner in node]
    if not isinstance(node, dict):
        return node
    return {
        key: reword(str(inner)) if key in PROSE and isinstance(inner, str | Promise) else _reworded(inner, reword)
        for key, inner in node.items()
    }


def translated(result: dict[str, Any], **_: Any) -> Any:
    return _reworded(result, word)


def texts() -> list[str]:
    found: dict[str, str] = {}
    with override(None):
        _reworded(SchemaGenerator().get_schema(public=True), lambda text: found.setdefault(text, text))
    return list(filter(None, found))
