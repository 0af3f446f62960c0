"""Layouts and small builders that the reader's and the writers' tests share."""

import io
from datetime import UTC, datetime

import openpyxl
import pytest

from portal.reading import Column, Layout, choice, digits, direction, integer, number, read_table, text, yes_no, zone
from portal.rules.markettime import HOUR, QUARTER
from portal.rules.refusals import Refused

BIDS = Layout(
    "bids",
    (
        Column("id", text()),
        Column("product", choice(["aFRR", "mFRR"])),
        Column("direction", direction()),
        Column("mw", integer(0), article="19(3)"),
        Column("price", number()),
        Column("min_mw", integer(), required=False),
        Column("block", yes_no(), required=False, default=False),
    ),
    period=HOUR,
    key=("id",),
    period_article="19(1)",
    examples=(
        {
            "id": "b1",
            "product": "aFRR",
            "direction": "up",
            "start": "2026-11-04 10:00",
            "end": "2026-11-04 12:00",
            "mw": "20",
            "price": "6.50",
        },
    ),
)
NEED = Layout("need", (Column("zone", zone()), Column("mw", number(3))), period=QUARTER, key=("zone",))
POINTS = Layout("points", (Column("metering_point", digits()), Column("name", text()), Column("up_mw", number(3))))


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def read(content, layout=BIDS, **options):
    return read_table(content.encode() if isinstance(content, str) else content, layout, **options)


def refusals(content, layout=BIDS):
    with pytest.raises(Refused) as caught:
        read(content, layout)
    return caught.value.refusals


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()
