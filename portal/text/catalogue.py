"""Keeps the Norwegian catalogue in step with the source. Babel does the work, so GNU gettext is not needed."""

import ast
import io
import re
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import DEFAULT_KEYWORDS, extract
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po
from django.conf import settings
from django.utils.translation import templatize

from portal.api import description

FILE = Path(__file__).parents[1] / "locale/nb/LC_MESSAGES/django.po"
PACKAGES = ("portal", "qualification", "markets", "settlement", "sandbox")
KEYWORDS = DEFAULT_KEYWORDS | {
    "gettext_noop": None,
    "gettext_lazy": None,
    "ngettext_lazy": (1, 2),
    "pgettext_lazy": ((1, "c"), 2),
}


def with_hidden_calls(source: str) -> str:
    """To Babel on Python 3.11 an f-string is one token, so the calls within are repeated below the source."""
    nodes = ast.walk(ast.parse(source)) if re.search(r"(_|gettext)\('", source) else ()
    return "\n".join([source, *(ast.unparse(node.value) for node in nodes if isinstance(node, ast.FormattedValue))])


def _sources() -> Iterator[tuple[Path, str]]:
    for package in PACKAGES:
        for path in sorted((settings.BASE_DIR / package).rglob("*.py")):
            yield path, with_hidden_calls(path.read_text("utf-8"))
    for path in sorted((settings.ASSETS / "templates").rglob("*.*")):
        # Django blanks out all but the calls, and leaves what would be an indentation error.
        yield path, re.sub(r"(?m)^[ \t]+", "", templatize(path.read_text("utf-8")))


def extracted() -> Catalog:
    catalog = Catalog(locale="nb")
    for path, source in _sources():
        for line, message, _comments, context in extract("python", io.BytesIO(source.encode()), KEYWORDS):
            catalog.add(message, locations=[(str(path.relative_to(settings.BASE_DIR)), line)], context=context)
    for message in description.texts():
        catalog.add(message)
    return catalog


def stored() -> Catalog:
    with FILE.open("rb") as file:
        return read_po(file)


def store(catalog: Catalog) -> None:
    with FILE.open("wb") as file:
        write_po(file, catalog, width=0, no_location=True, ignore_obsolete=True)
    with FILE.with_suffix(".mo").open("wb") as file:
        write_mo(file, catalog)


def update() -> list[str]:
    """Adds new messages and drops unused ones. Gives those that still lack their Norwegian."""
    catalog = stored()
    catalog.update(extracted(), no_fuzzy_matching=True, update_creation_date=False)
    store(catalog)
    return lacking(catalog)


def lacking(catalog: Catalog) -> list[str]:
    return [str(entry.id) for entry in catalog if not entry.string or "" in list(entry.string)]
