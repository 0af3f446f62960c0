"""CSV, for programs and for Norwegian Excel."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import groupby, islice

from portal.rules.markettime import iso
from portal.writing.values import as_words, exact, is_number

_LIKE_A_FORMULA = re.compile(r"\s*'*[-=+@]")
_TEXTS = {str, type(None)}
BATCH = 5000


def csv_lines(header: Iterable[object], rows: Iterable[Sequence[object]], *, norwegian: bool = False) -> Iterator[str]:
    """Some thousand lines at a time, to be sent as UTF-8. Give numbers as numbers: the text "-5" is kept as text."""
    mark = "\ufeff" if norwegian else ""  # without it, Excel takes the file for Windows-1252
    yield mark + _lines([list(header)], norwegian)
    rest = iter(rows)
    while batch := list(islice(rest, BATCH)):
        yield "".join(_lines(list(alike), norwegian) for _width, alike in groupby(batch, len))


def _lines(rows: list[Sequence[object]], norwegian: bool) -> str:
    text = io.StringIO()
    columns = [_cells(column, norwegian) for column in zip(*rows, strict=True)]
    csv.writer(text, delimiter=";" if norwegian else ",").writerows(zip(*columns, strict=True) if columns else rows)
    return text.getvalue()


def _cells(column: Sequence[object], norwegian: bool) -> Iterator[str]:
    """Each value is written once. All but texts go by identity, since 6.5 equals 6.50, and 1 equals True."""
    keys = column if set(map(type, column)) <= _TEXTS else list(map(id, column))
    texts = {key: _cell(value, norwegian) for key, value in dict(zip(keys, column, strict=True)).items()}
    return map(texts.__getitem__, keys)


def _cell(value: object, norwegian: bool) -> str:
    if type(value) is not str and is_number(value):
        digits = format(value if type(value) is Decimal else exact(value), "f")
        return digits.replace(".", ",") if norwegian else digits
    if isinstance(value, datetime):
        return iso(value)
    text = as_words(value)
    return "'" + text.lstrip() if _LIKE_A_FORMULA.match(text) else text
