"""A dry run: what a file holds, as the plain objects that the `read` command prints."""

from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from portal.reading.layout import DOCUMENTS, LAYOUTS, Layout
from portal.reading.source import shown
from portal.reading.table import likely_layouts, read_table
from portal.reading.xml import local_name, looks_like_xml, parse_xml
from portal.rules.markettime import iso
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, gettext_noop


def list_file(data: bytes, kind: str | None = None) -> tuple[list[dict[str, object]], list[Refusal]]:
    """An object for each market period, and the warnings."""
    if kind and kind not in LAYOUTS:
        message = gettext_noop("“%(kind)s” is not a kind of table. The kinds are %(kinds)s.")
        raise Refused(Refusal(message, {"kind": shown(kind), "kinds": ", ".join(sorted(LAYOUTS))}))
    takes_xml = kind and LAYOUTS[kind].document
    if not takes_xml and looks_like_xml(data) and (reader := DOCUMENTS.get(local_name(parse_xml(data)))):
        return [{name: _spelled(value) for name, value in values.items()} for values in reader(data)], []
    table = read_table(data, LAYOUTS[kind] if kind else _layout_of(data))
    unshown = ("end" if table.layout.period else "", "id" if table.layout.adds else "")
    names = [name for name in table.columns if name not in unshown]
    spelled = lru_cache(maxsize=100_000, typed=True)(_spelled)
    rows = [
        {name: spelled(value) for name, value in zip(names, values, strict=True) if value is not None}
        for values in table.by_period().cells(*names)
    ]
    return rows, table.warnings


def _layout_of(data: bytes) -> Layout:
    likely = likely_layouts(data, LAYOUTS.values())
    if len(likely) == 1:
        return likely[0]
    message = gettext_noop("The columns do not tell what kind of table this is. Give --kind, as one of %(kinds)s.")
    raise Refused(Refusal(message, {"kinds": ", ".join(sorted([layout.kind for layout in likely] or LAYOUTS))}))


def _spelled(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal | int):
        return plain(value)
    if isinstance(value, datetime):
        return iso(value)
    return value if isinstance(value, list | dict | None) else str(value)
