"""One reader for every table that is imported. It knows nothing of Django, so rules may declare layouts."""

from portal.reading.cells import (
    Parser,
    choice,
    day,
    digits,
    direction,
    instant,
    integer,
    number,
    parse_number,
    text,
    yes_no,
    zone,
)
from portal.reading.layout import LAYOUTS, Column, Layout, Row, Table, register, register_document
from portal.reading.table import read_records, read_table

__all__ = [
    "LAYOUTS",
    "Column",
    "Layout",
    "Parser",
    "Row",
    "Table",
    "choice",
    "day",
    "digits",
    "direction",
    "instant",
    "integer",
    "number",
    "parse_number",
    "read_records",
    "read_table",
    "register",
    "register_document",
    "text",
    "yes_no",
    "zone",
]
