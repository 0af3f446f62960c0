"""The OpenAPI description in the reader's language. Its texts reach the catalogue from the schema, unmarked."""

from collections.abc import Callable
from typing import Any

from django.utils.functional import Promise
from django.utils.translation import override
from drf_spectacular.generators import SchemaGenerator

from portal.once.middleware import HEADER, LONGEST_KEY
from portal.text.wording import word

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


def with_idempotency_key(result: dict[str, Any], **_: Any) -> Any:
    parameter = {
        "in": "header",
        "name": HEADER,
        "schema": {"type": "string", "minLength": 1, "maxLength": LONGEST_KEY},
        "description": "A request that repeats this key within seven days gets the first answer, and changes nothing.",
    }
    errors = {"application/json": {"schema": {"$ref": "#/components/schemas/Errors"}}}
    for operation in (path["post"] for path in result["paths"].values() if "post" in path):
        operation["parameters"] = [*operation.get("parameters", []), parameter]
        for status, meaning in (
            ("409", "The first request with this key has not been answered."),
            ("422", "This key was used for another address."),
        ):
            operation["responses"].setdefault(status, {"description": meaning, "content": errors})
    return result


def translated(result: dict[str, Any], **_: Any) -> Any:
    return _reworded(result, word)


def texts() -> list[str]:
    found: dict[str, str] = {}
    with override(None):
        _reworded(SchemaGenerator().get_schema(public=True), lambda text: found.setdefault(text, text))
    return list(filter(None, found))
