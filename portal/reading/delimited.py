"""Text files: their encoding, their separator and their quotes. Rows are split as they are asked for."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import chardet

from portal.reading.limits import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    MEGABYTE,
    check_size,
    too_many_cells,
    too_many_rows,
)
from portal.reading.source import SHEET_ROWS, Line, Source, as_text
from portal.rules.refusals import Refusal, Refused, gettext_noop

Score = Callable[[Sequence[Line]], tuple[int, int]]  # the columns that the best header names, and its width

SEPARATORS = ",;\t|"
# The last three are Excel's "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)".
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman", "cp850")
_SEPARATOR_LINE = re.compile(rb'"?sep=([^\r\n"\x80-\xff])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE = 200_000
_LONGEST_ROW = 300_000  # characters
_END = "\x00"  # never in the text, so a last row without it shows that a quote was left open


def read_delimited(data: bytes, score: Score) -> Source:
    """Splits the text by the separator under which `score` finds the best header."""
    return _split(as_utf8(data), score)


def split_column(source: Source, score: Score) -> Source:
    """Excel puts whole lines into its first column when it expects another separator, and users save them so."""
    if not source.lines or any(len(cells) > 1 for _, cells in source.lines) or score(source.lines)[0]:
        return source
    top = _rejoined(iter(source.lines), "")
    separator = max(SEPARATORS, key=lambda separator: score(_sample(top, separator)))
    if not score(_sample(top, separator))[0]:
        return source
    return replace(_split(_rejoined(source.starting_at(0), separator), score), name=source.name)


def sample_delimited(data: bytes) -> list[Source]:
    """The first rows, as each separator would split them."""
    text = as_utf8(data)
    return [Source(_sample(text, separator), separator) for separator in SEPARATORS]


def as_utf8(data: bytes) -> bytes:
    """As one string, a file with a single emoji would take four bytes for each character."""
    data = data.removesuffix(b"\x1a")  # DOS ends a file with ^Z
    encoding = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data))["encoding"]
    if encoding is None:
        raise Refused(Refusal(gettext_noop("The file is not text. Send CSV or an Excel workbook (.xlsx).")))
    pieces = codecs.iterdecode((data[n : n + MEGABYTE] for n in range(0, len(data), MEGABYTE)), encoding)
    try:
        # Joined files have several byte order marks.
        text = b"".join(piece.replace("\ufeff", "").encode() for piece in pieces).rstrip(b"\x00")
    except UnicodeDecodeError:
        message = gettext_noop("The file holds bytes that are not %(encoding)s text. Save it again as CSV UTF-8.")
        raise Refused(Refusal(message, {"encoding": encoding.upper()})) from None
    if b"\x00" in text:
        message = gettext_noop("The file holds a NUL byte, so it is not text. Send CSV or an Excel workbook (.xlsx).")
        raise Refused(Refusal(message, row=text.count(b"\n", 0, text.index(b"\x00")) + 1))
    return data if text == data else text


def _rejoined(lines: Iterator[Line], separator: str) -> bytes:
    text, last = io.BytesIO(), 1
    for number, cells in lines:
        joined = separator.join(" ".join(as_text(cell).splitlines()) for cell in cells)
        text.write(("\n" * (number - last) + joined).encode())
        last = number
        if text.tell() > MAX_BYTES:
            check_size(text.getvalue())
    return text.getvalue()


def _split(text: bytes, score: Score) -> Source:
    separators = SEPARATORS
    if declared := _SEPARATOR_LINE.match(text):
        text, separators = text[declared.end() :], declared[1].decode()
    separator = max(separators, key=lambda separator: score(_sample(text, separator)))
    if max(text.count(b"\n"), text.count(b"\r")) > SHEET_ROWS + 1:  # Excel may write out every empty row of a sheet
        raise too_many_rows()
    if text.count(separator.encode()) > MAX_CELLS:
        raise too_many_cells()
    return Source.of(_lines(text, separator), separator=separator)


def _sample(text: bytes, separator: str) -> list[Line]:
    lines: list[Line] = []
    with suppress(Refused):  # the wrong separator, or a sample that ends inside quotes
        lines.extend(islice(_lines(text[:_SAMPLE], separator), MAX_TITLE_ROWS + 1))
    return lines


def _lines(text: bytes, separator: str) -> Iterator[Line]:
    number = length = 0

    def physical() -> Iterator[str]:
        nonlocal length
        stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", "ignore", newline="")  # a sample may end within a letter
        while line := stream.readline(_LONGEST_ROW + 1):
            if (length := length + len(line)) > _LONGEST_ROW:
                raise csv.Error
            yield line
        yield _END

    try:
        for number, cells in enumerate(csv.reader(physical(), delimiter=separator, skipinitialspace=True), 1):
            joined, length = "".join(cells), 0
            if joined.endswith(_END):
                if joined != _END:
                    raise Refused(Refusal(gettext_noop("A quotation mark opens here and is never closed."), row=number))
            elif joined and not joined.isspace():
                if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                    raise too_many_cells()
                yield number, cells
    except csv.Error:
        message = gettext_noop("A cell here is far too long. Look for a quotation mark that is never closed.")
        raise Refused(Refusal(message, row=number + 1)) from None
