"""Text files: their encoding, their separator and their quotes."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from portal.reading.limits import MAX_CELLS, MAX_ROWS, MAX_TITLE_ROWS, too_many_cells, too_many_rows
from portal.reading.source import Line, Source, as_text
from portal.rules.refusals import Refusal, Refused, gettext_noop

Score = Callable[[Sequence[Line]], tuple[int, int]]  # the columns that the best header names, and its width

SEPARATORS = ",;\t|"
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY_ENCODINGS = ("cp1252", "mac_roman", "cp850")  # Excel's "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE = 200_000
_END = "\x00"  # never in the text, so a last row without it shows that a quote was left open
_SHEET_ROWS = 1_048_576  # Excel may write out every empty row of a sheet


def read_delimited(data: bytes, score: Score) -> Source:
    """Splits the text by the separator under which `score` finds the best header."""
    return _split(decode(data), score)


def split_column(source: Source, score: Score) -> Source:
    """Excel puts whole lines into its first column when it expects another separator, and users save them so."""
    if not source.lines or any(len(cells) > 1 for _, cells in source.lines) or score(source.lines)[0]:
        return source
    texts = {number: " ".join(as_text(cells[0]).splitlines()) for number, cells in source.lines}
    text = "\n".join(texts.get(number, "") for number in range(1, max(texts) + 1))
    return replace(_split(text, score), name=source.name) if score(_best_sample(text, score))[0] else source


def _best_sample(text: str, score: Score) -> list[Line]:
    return max((_sample(text, separator) for separator in SEPARATORS), key=score)


def _split(text: str, score: Score) -> Source:
    separators = SEPARATORS
    if declared := _SEPARATOR_LINE.match(text):
        text, separators = text[declared.end() :], declared[1]
    separator = max(separators, key=lambda separator: score(_sample(text, separator)))
    if max(text.count("\n"), text.count("\r")) > _SHEET_ROWS + 1:
        raise too_many_rows()
    if text.count(separator) > MAX_CELLS:
        raise too_many_cells()
    lines = list(islice(_lines(text, separator), MAX_ROWS + MAX_TITLE_ROWS + 2))
    if len(lines) > MAX_ROWS + MAX_TITLE_ROWS + 1:
        raise too_many_rows()
    return Source(lines, separator)


def sample_delimited(data: bytes) -> list[Source]:
    """The first rows, as each separator would split them."""
    text = decode(data)
    return [Source(_sample(text, separator), separator) for separator in SEPARATORS]


def decode(data: bytes) -> str:
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), None) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8) or not _is_legacy(data):
            message = gettext_noop("The file holds bytes that are not %(encoding)s text. Save it again as CSV UTF-8.")
            row = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise Refused(Refusal(message, {"encoding": encoding.upper()}, row=row)) from None
        text = data.decode(max(_LEGACY_ENCODINGS, key=lambda name: _nordic_letters(data, name)), "replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")  # joined files have several marks; DOS ends with ^Z
    if "\x00" in text:
        message = gettext_noop("The file holds a NUL byte, so it is not text. Send CSV or an Excel workbook (.xlsx).")
        raise Refused(Refusal(message, row=text.count("\n", 0, text.index("\x00")) + 1))
    return text


def _unmarked_encoding(data: bytes) -> str:
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def _is_legacy(data: bytes) -> bool:
    """False if some of the file's letters are UTF-8, since any one encoding would garble the others."""
    return not re.search(rb"\xc3[\x85\x86\x98\xa4\xa5\xa6\xb6\xb8]", data)


def _nordic_letters(data: bytes, encoding: str) -> int:
    return sum(data.count(letter.encode(encoding)) for letter in "æøåÆØÅäöé\xa0")


def _sample(text: str, separator: str) -> list[Line]:
    lines: list[Line] = []
    try:
        lines.extend(islice(_lines(text[:_SAMPLE], separator), MAX_TITLE_ROWS + 1))
    except Refused:
        return lines  # the wrong separator, or a sample that ends inside quotes
    return lines


def _lines(text: str, separator: str) -> Iterator[Line]:
    physical = chain(io.StringIO(text, newline=""), [_END])
    number = 0
    try:
        for number, cells in enumerate(csv.reader(physical, delimiter=separator, skipinitialspace=True), 1):
            joined = "".join(cells)
            if joined.endswith(_END):
                if joined != _END:
                    raise Refused(Refusal(gettext_noop("A quotation mark opens here and is never closed."), row=number))
            elif joined and not joined.isspace():
                yield number, cells
    except csv.Error:
        message = gettext_noop("A cell here is far too long. Look for a quotation mark that is never closed.")
        raise Refused(Refusal(message, row=number + 1)) from None
