"""Excel workbooks. A few kilobytes can unpack to gigabytes or span billions of cells, so each step is bounded."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from typing import IO, Any

from portal.reading.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_DIFFERENT_CELLS,
    MAX_RECORDS,
    MAX_SHEETS,
    MAX_TITLE_ROWS,
    MAX_UNPACKED_BYTES,
    MEGABYTE,
    too_many_cells,
    too_many_rows,
    too_many_values,
)
from portal.reading.source import NOT_COMPUTED, SHEET_ROWS, UNCOMPUTED, Cell, Line, Source, to_cell
from portal.rules.refusals import Refusal, Refused, gettext_noop

_MAX_PARTS = 2000
_MAX_LOOSE_TAGS = 400_000  # outside rows and shared strings, a tag is held as an object
_MAX_LOOSE_BYTES = 10 * MEGABYTE
_MAX_UNCOMPUTED = 10_000
_ROW = re.compile(rb"<(?:\w+:)?row[ />]")
_UNREAD = re.compile(r"(?:^|/)(?:calcChain|pivotCacheRecords\d*)\.xml$")
_ITEM = re.compile(rb"<((?:\w+:)?(?:row|si))\b[^<>]*+(?<!/)>(?:[^<]++|<(?![!?]|/?\1\b))*+</\1>|<row\b[^<>]*/>")
_UP_TO_LAST_ITEM = re.compile(rb".*</(?:\w+:)?(?:row|si)>", re.DOTALL)
_FORMULA = rb'<c r="([A-Z]{1,3})(\d{1,7})"%b[^<>]*><f(?:[^<>]*/>|[^<>]*>[^<]*</f>)(?:<v ?/>|<v>%b</v>)?</c>'
_WITHOUT_RESULT = re.compile(_FORMULA % (rb'(?![^<>]*t="str")', b""))
# A library that cannot compute stores 0, and asks the next spreadsheet to compute everything.
_WITH_PLACEHOLDER = re.compile(_FORMULA % (b"", rb"(?:0(?:\.0)?)?"))
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_DAMAGED = Refusal(gettext_noop("The file is not an Excel workbook (.xlsx), or it is damaged. Save it again."))
_TOO_LARGE = Refusal(gettext_noop("The workbook is too large once unpacked. Split it, or save the table as CSV."))

Places = dict[int, list[int]]  # the columns by row, both counted from 1


def read_workbook(data: bytes) -> list[Source]:
    """The visible sheets."""
    import openpyxl  # takes a fifth of a second, which a CSV file need not wait for

    with _guarded():
        uncomputed = _survey(data)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if len(sheets) > MAX_SHEETS:
        raise Refused(Refusal(gettext_noop("The workbook has more than %(limit)s sheets."), {"limit": MAX_SHEETS}))
    return [Source.of(_lines(sheet, uncomputed.get(sheet._worksheet_path, {})), name=sheet.title) for sheet in sheets]


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, none of which are read
            yield
    except Refused:
        raise
    except Exception as error:  # zipfile, zlib, two XML parsers and openpyxl each have their own ways to fail
        raise Refused(_DAMAGED) from error


def _survey(data: bytes) -> dict[str, Places]:
    """Refuses what would take too much memory, and finds each part's formulas that were never computed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise Refused(_TOO_LARGE)
        if "mimetype" in archive.namelist():
            raise Refused(Refusal(gettext_noop("OpenDocument files cannot be read. Save the table as .xlsx or CSV.")))
        survey, uncomputed = _Survey(), {}
        # The workbook's own part goes first, since it says whether the stored results can be trusted.
        for part in sorted(parts, key=lambda part: not part.filename.endswith("workbook.xml")):
            with archive.open(part) as stream:
                if b"<" in stream.peek(8)[:8] and not _UNREAD.search(part.filename):  # type: ignore[attr-defined]
                    uncomputed[part.filename] = survey.read(stream)
    return uncomputed


class _Survey:
    def __init__(self) -> None:
        self.formula = _WITHOUT_RESULT
        self.tags = self.strings = self.loose_tags = self.loose_bytes = self.uncomputed = 0

    def read(self, stream: IO[bytes]) -> Places:
        from openpyxl.utils import column_index_from_string

        places: Places = {}
        rows = 0
        for markup in _pieces(stream):
            if b"<!DOCTYPE" in markup:
                raise Refused(_DAMAGED)
            if (rows := rows + len(_ROW.findall(markup))) > MAX_RECORDS + MAX_TITLE_ROWS + 1:
                raise too_many_rows(MAX_RECORDS)
            self._weigh(markup)
            for column, row in self.formula.findall(markup) if b"<f" in markup else ():
                places.setdefault(int(row), []).append(column_index_from_string(column.decode()))
                self.uncomputed += 1
                if self.uncomputed > _MAX_UNCOMPUTED:
                    raise Refused(Refusal(NOT_COMPUTED, row=min(places)))
        return places

    def _weigh(self, markup: bytes) -> None:
        loose = _ITEM.sub(b"", markup)
        self.tags += markup.count(b"<")
        self.strings += markup.count(b"/si>") + markup.count(b":si>") // 2
        self.loose_tags += loose.count(b"<")
        self.loose_bytes += len(loose)
        if self.tags > 4 * MAX_CELLS:
            raise too_many_cells()
        if self.strings > MAX_DIFFERENT_CELLS:
            raise too_many_values()
        if self.loose_tags > _MAX_LOOSE_TAGS or self.loose_bytes > _MAX_LOOSE_BYTES:
            raise Refused(_TOO_LARGE)
        if _TO_BE_COMPUTED.search(loose):
            self.formula = _WITH_PLACEHOLDER


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """About a megabyte each, cut where a row or a shared string ends."""
    rest = b""
    while more := stream.read(MEGABYTE // 2):
        rest += more
        whole = _UP_TO_LAST_ITEM.match(rest)
        end = whole.end() if whole else len(rest) if len(rest) > MEGABYTE else 0
        yield rest[:end]
        rest = rest[end:]
    yield rest


def _lines(sheet: Any, uncomputed: Places) -> Iterator[Line]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows, seen = zip(count(1), sheet.iter_rows(values_only=True)), 0
    while True:
        with _guarded():
            batch = list(islice(rows, 100))
        if not batch:
            return
        for number, values in batch:
            if (seen := seen + (len(values) or 1)) > MAX_CELLS:
                raise too_many_cells()
            if number > SHEET_ROWS:
                raise too_many_rows(MAX_RECORDS)
            cells = [value if type(value) is str else _cell(value) for value in values]
            for column in uncomputed.get(number, ()):
                cells[column - 1 : column] = [UNCOMPUTED]
            while cells and isinstance(cells[-1], str) and not cells[-1].strip():
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise too_many_cells()
            if cells:
                yield number, cells


def _cell(value: object) -> Cell:
    # Excel holds every number as a float, however many digits the file shows.
    return to_cell(float(value) if type(value) is int else value)
