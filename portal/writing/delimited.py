"""CSV, for programs and for Norwegian Excel."""

import csv
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain

from portal.rules.markettime import iso
from portal.writing.values import as_words, exact, is_number

_LIKE_A_FORMULA = re.compile(r"\s*'*[-=+@]")


class _Echo:
    def write(self, line: str) -> str:
        return line


def csv_lines(header: Iterable[object], rows: Iterable[Iterable[object]], *, norwegian: bool = False) -> Iterator[str]:
    """A line at a time, to be sent as UTF-8. Give numbers as numbers: the text "-5" is kept as text."""
    writer = csv.writer(_Echo(), delimiter=";" if norwegian else ",")
    mark = "\ufeff" if norwegian else ""  # without it, Excel takes the file for Windows-1252
    for row in chain([header], rows):
        yield mark + writer.writerow([_cell(value, norwegian) for value in row])
        mark = ""


def _cell(value: object, norwegian: bool) -> str:
    if is_number(value):
        digits = format(exact(value), "f")
        return digits.replace(".", ",") if norwegian else digits
    if isinstance(value, datetime):
        return iso(value)
    text = as_words(value)
    return "'" + text.lstrip() if _LIKE_A_FORMULA.match(text) else text
