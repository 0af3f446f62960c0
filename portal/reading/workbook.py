"""Excel workbooks. A few kilobytes can unpack to gigabytes or span billions of cells, so each step is bounded."""

import io
import re
import warnings
import zipfile
from typing import Any

from portal.reading.limits import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_SHEETS,
    MAX_TITLE_ROWS,
    MAX_UNPACKED_BYTES,
    MEGABYTE,
    too_many_cells,
    too_many_rows,
)
from portal.reading.source import Cell, Line, Source, to_cell
from portal.rules.refusals import Refusal, Refused, gettext_noop

_SHEET_ROWS = 1_048_576
_MAX_PARTS = 2000
_MAX_STYLE_BYTES = 10 * MEGABYTE  # parts other than cells and strings are held as trees of objects
_UNCOMPUTED = re.compile(rb'<c r="([A-Z]+)(\d{1,7})"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_DAMAGED = Refusal(gettext_noop("The file is not an Excel workbook (.xlsx), or it is damaged. Save it again."))


def read_workbook(data: bytes) -> list[Source]:
    """The visible sheets."""
    import openpyxl  # takes a fifth of a second, which a CSV file need not wait for

    try:
        _check_parts(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, none of which are read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return _sheets([sheet for sheet in book.worksheets if sheet.sheet_state == "visible"])
    except Refused:
        raise
    except Exception as error:  # zipfile, zlib, two XML parsers and openpyxl each have their own ways to fail
        raise Refused(_DAMAGED) from error


def _check_parts(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        markup = [part for part in parts if part.filename.endswith((".xml", ".rels"))]
        trees = [part for part in markup if not re.search(r"sheets/|strings|calcchain|pivot", part.filename.lower())]
        if (
            len(parts) > _MAX_PARTS
            or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES
            or sum(part.file_size for part in trees) > _MAX_STYLE_BYTES
        ):
            message = gettext_noop("The workbook is too large once unpacked. Split it, or save the table as CSV.")
            raise Refused(Refusal(message))
        if "mimetype" in archive.namelist():
            raise Refused(Refusal(gettext_noop("OpenDocument files cannot be read. Save the table as .xlsx or CSV.")))
        for part in markup:
            with archive.open(part) as stream:
                _check_markup(stream.read(part.file_size + 1))


def _check_markup(content: bytes) -> None:
    if b"<!DOCTYPE" in content:
        raise Refused(_DAMAGED)
    if content.count(b"</row>") > MAX_ROWS + MAX_TITLE_ROWS + 1:
        raise too_many_rows()
    if content.count(b"<") > 4 * MAX_CELLS:
        raise too_many_cells()
    if b"</f>" in content and (formula := _UNCOMPUTED.search(content)):
        message = gettext_noop("The formula in %(cell)s has no stored result. Open the workbook in Excel and save it.")
        raise Refused(Refusal(message, {"cell": (formula[1][:3] + formula[2]).decode()}, row=int(formula[2])))


def _sheets(sheets: list[Any]) -> list[Source]:
    if len(sheets) > MAX_SHEETS:
        raise Refused(Refusal(gettext_noop("The workbook has more than %(limit)s sheets."), {"limit": MAX_SHEETS}))
    sources, seen = [], 0
    for sheet in sheets:
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        lines: list[Line] = []
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            seen += len(values) or 1
            if seen > MAX_CELLS:
                raise too_many_cells()
            if number > _SHEET_ROWS:
                raise too_many_rows()
            cells = [value if type(value) is str else _cell(value) for value in values]
            while cells and isinstance(cells[-1], str) and not cells[-1].strip():
                cells.pop()
            if cells:
                lines.append((number, cells))
        sources.append(Source(lines, name=sheet.title))
    return sources


def _cell(value: object) -> Cell:
    # Excel holds every number as a float, however many digits the file shows.
    return to_cell(float(value) if type(value) is int else value)
