"""Excel workbooks with real numbers and dates, and no formulas."""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache
from typing import Any

from portal.rules.markettime import LEGAL
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.writing.values import as_words, is_number, places

_CREATED = datetime(2000, 1, 1, tzinfo=UTC)  # fixed, so that the same rows give the same bytes
_LAST_ROW = 1_048_575
_LONGEST_TEXT = 32_767
_WIDEST = 60


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[object]
    rows: Iterable[Iterable[object]]
    title: str = ""
    text_columns: Sequence[str] = ()  # headings under which Excel must not round what is typed, such as long ids


def check_workbook_size(rows: int) -> None:
    if rows > _LAST_ROW:
        message = gettext_noop("Excel holds %(most)s rows in a sheet, and these are more. Take the CSV, or fewer rows")
        raise Refused(Refusal(message, {"most": _LAST_ROW}))


def xlsx_bytes(sheets: Sequence[Sheet]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as book:  # a row at a time
        book.set_properties({"created": _CREATED})

        @cache
        def style(**properties: object) -> Any:
            return book.add_format(properties)

        for sheet, name in zip(sheets, _names(sheets), strict=True):
            _fill(book.add_worksheet(name), sheet, style)
    return output.getvalue()


def _fill(page: Any, sheet: Sheet, style: Callable[..., Any]) -> None:
    top = 2 if sheet.title else 0
    if sheet.title:
        _write_text(page, 0, 0, str(sheet.title), style(bold=True, font_size=14))
    headings = [str(heading) for heading in sheet.header]
    widths = {column: len(heading) + 2 for column, heading in enumerate(headings)}  # 2 for the filter's button
    last = top
    for column, heading in enumerate(headings):
        _write_text(page, top, column, heading, style(bold=True, bottom=1, bg_color="#EEF2F6"))
    for last, row in enumerate(sheet.rows, top + 1):
        check_workbook_size(last)
        for column, value in enumerate(row):
            widths[column] = max(widths.get(column, 0), _write(page, last, column, value, style))
    typed_as_text = {column for column, heading in enumerate(headings) if heading in sheet.text_columns}
    for column, width in widths.items():
        form = style(num_format="@") if column in typed_as_text else None
        page.set_column(column, column, min(width + 2, _WIDEST), form)
    page.freeze_panes(top + 1, 0)
    if headings:
        page.autofilter(top, 0, last, len(headings) - 1)


def _write(page: Any, row: int, column: int, value: object, style: Callable[..., Any]) -> int:
    """Returns the width that the cell needs."""
    if is_number(value):
        decimals = min(places(value), 9)
        # Whole numbers keep the general format, which does not hide the decimals of what is typed over them.
        form = style(num_format="#,##0." + "0" * decimals) if decimals else None
        page.write_number(row, column, float(value), form)
        return len(f"{value:,.{decimals}f}")
    if isinstance(value, datetime):
        local = value.astimezone(LEGAL)
        if local.replace(fold=0).utcoffset() == local.replace(fold=1).utcoffset():
            form = "yyyy-mm-dd hh:mm:ss" if local.second else "yyyy-mm-dd hh:mm"
            page.write_datetime(row, column, local.replace(tzinfo=None), style(num_format=form))
            return len(form)
        # Excel's dates have no offset, so the hour that comes twice is written as text.
        value = local.isoformat(" ", "seconds" if local.second else "minutes")
    elif isinstance(value, date):
        page.write_datetime(row, column, value, style(num_format="yyyy-mm-dd"))
        return len("yyyy-mm-dd")
    if text := as_words(value):
        _write_text(page, row, column, text, None)
    return len(text)


def _write_text(page: Any, row: int, column: int, text: str, form: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "  # XlsxWriter would take it for its own markup, and write it unescaped
    page.write_string(row, column, text[:_LONGEST_TEXT], form)


def _names(sheets: Sequence[Sheet]) -> list[str]:
    """Excel wants them short, distinct and without certain signs."""
    names: list[str] = []
    for sheet in sheets:
        wanted = re.sub(r"[][:*?/\\\x00-\x1f]", " ", str(sheet.name))[:31].strip("' ") or "Sheet"
        name, copy = wanted, 1
        while name.lower() in map(str.lower, names):
            copy += 1
            name = f"{wanted[:25]} ({copy})"
        names.append(name)
    return names
