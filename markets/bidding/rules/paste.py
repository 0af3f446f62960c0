"""Reads cells pasted into a grid, with the table reader's rules for numbers, headings and totals."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest

from portal.reading.body import TOTALS
from portal.reading.headers import folded, words
from portal.reading.names import OTHER_NAMES
from portal.reading.numerals import marks_shown, read_number
from portal.reading.source import Spelling, shown
from portal.rules.refusals import Refusal, Refused, gettext_noop

LONGEST_TEXT, MOST_LINES, MOST_CELLS = 100_000, 200, 300  # far beyond any grid
_ZERO = re.compile(r"(?:€|kr|EUR)?\s*[-–—−]\s*(?:€|kr|EUR)?")  # as Excel's accounting format shows it
_DATE = r"(?:\d{4}-\d\d?-\d\d?|\d\d?[./]\d\d?[./]\d{2,4})"
_CLOCK = r"([01]?\d|2[0-4])(?:[:.]([0-5]\d)(?:[:.]00)?)?(?: ?([ap]m))?"
_TIME = re.compile(rf"(?:{_DATE}[ T]+)?{_CLOCK}(?: ?[-–] ?(?:{_DATE}[ T]+)?{_CLOCK})?(?: (CES?T))?", re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(r"(?:0|[1-9]\d?)(?:\.\d\d)?")
_TIME_WORDS = {
    "start",
    "end",
    "time",
    "tid",
    "hour",
    "timme",
    "kl",
    "klokke",
    "quarter",
    "kvarter",
    "period",
    "periode",
}
_TIME_WORDS |= {"från", "till", *(folded(name) for column in ("start", "end") for name in OTHER_NAMES[column])}


@dataclass
class Pasted:
    rows: list[tuple[int, list[str]]] = field(default_factory=list)  # the grid's row, and its cells from the left
    skipped: list[str] = field(default_factory=list)  # how each row or column that was left out begins


def read_paste(text: str, times: Sequence[str], top: int) -> Pasted:
    """`times` are the grid's rows, such as 08:00 or 02:00 CEST. Without times, the paste begins in row `top`."""
    lines = lines_in(text)
    pasted, headings = Pasted(), list[str]()
    while len(lines) > 1 and is_heading(lines[0]):
        headings = [f"{a} {b}".strip() for a, b in zip_longest(headings, lines[0], fillvalue="")]
        pasted.skipped.append(named(lines.pop(0)))
    pasted.skipped += [named(line) for line in lines if is_total(line)]
    lines = [line for line in lines if not is_total(line)]

    columns = []
    for heading, *cells in zip_longest(headings, *lines, fillvalue="") if lines else ():
        filled = list(filter(None, cells))
        if folded(heading) in TOTALS or (filled and all(re.fullmatch(_DATE, cell) for cell in filled)):
            pasted.skipped.append(shown(heading or filled[0]))
        else:
            columns.append((heading, cells))
    clocks: list[list[str]] = []
    while len(clocks) < 2 and len(columns) > 1 and _holds_times(columns, times, clocks):
        clocks.append(columns.pop(0)[1])
    rows = numbers([list(row) for row in zip(*(cells for _heading, cells in columns), strict=True)])
    if not clocks:
        pasted.rows = list(enumerate(rows, top))
        return pasted
    taken: set[int] = set()
    for row, start, end in zip_longest(rows, clocks[0], clocks[1] if len(clocks) > 1 else (), fillvalue=""):
        if start:
            pasted.rows += [(n, list(row)) for n in _periods(start, end, times, taken)]
        elif any(row):  # such as sums without a label
            pasted.skipped.append(named(row))
    return pasted


def lines_in(text: str) -> list[list[str]]:
    lines = [[cell.strip() for cell in line.split("\t")] for line in text[:LONGEST_TEXT].splitlines()]
    if len(text) > LONGEST_TEXT or len(lines) > MOST_LINES or max(map(len, lines), default=0) > MOST_CELLS:
        raise Refused(Refusal(gettext_noop("The text is too long for a grid. Upload it as a table")))
    return lines


def named(line: Sequence[str]) -> str:
    return shown(" ".join(filter(None, line)), 30)


def is_figure(cell: str) -> bool:
    return bool(re.match(r"[-+€]?\s*[\d.,]|#", cell) or _ZERO.fullmatch(cell))


def is_heading(line: Sequence[str]) -> bool:
    return any(line) and not any(map(is_figure, line))


def is_total(line: Sequence[str]) -> bool:
    label = words(next(filter(None, line), ""))
    return bool(label) and (label[0] in TOTALS or "".join(label) in TOTALS)


def _holds_times(columns: list[tuple[str, list[str]]], times: Sequence[str], before: list[list[str]]) -> bool:
    """Whether the first column does. `before` has the starts, where it could hold the ends."""
    heading, cells = columns[0]
    filled = list(filter(None, cells))
    if not filled or not all(map(_TIME.fullmatch, filled)):
        # Let an unreadable time be refused, where the others show that the column holds times.
        return not before and any(_TIME.fullmatch(cell) and ":" in cell for cell in filled)
    if not all(map(_LIKE_A_NUMBER.fullmatch, filled)):
        return True
    # What is left is like 10.00, a time in Norway and a number in England, or like 10, which may be the tenth hour.
    dotted, odd = all("." in cell for cell in filled), len(columns) % 2 == 1
    if heading:
        likely = sure = not _TIME_WORDS.isdisjoint(words(heading))
    elif before:
        likely = sure = dotted and odd and _follow(list(filter(None, before[0])), filled, times)
    else:
        in_step = len(filled) > 1 and _follow(filled[:-1], filled[1:], times)
        likely = dotted and (in_step or odd) and _row(_clocks(filled[0])[0], times, set()) is not None
        sure = (in_step and odd) or (_follow(filled, list(filter(None, columns[1][1])), times) and len(columns) > 2)
    if sure and dotted:
        return True
    if likely:
        message = gettext_noop(
            "“%(value)s” may be a time or a number. Write times like 08:00, or copy the headings too"
        )
        raise Refused(Refusal(message, {"value": filled[0]}))
    return False


def _follow(starts: Sequence[str], ends: Sequence[str], times: Sequence[str]) -> bool:
    """Whether each end is one period after its start."""
    following = {(a[:5], b[:5]) for a, b in pairwise([*times, "24:00"])} | {(times[-1], "00:00")}
    pairs = zip_longest(starts, ends, fillvalue="")
    return all(":" in b.replace(".", ":") and (_clocks(a)[0], _clocks(b)[0]) in following for a, b in pairs)


def _clocks(cell: str) -> tuple[str, str]:
    """A time or a span, as the grid writes its rows. What is neither comes back as it is."""
    if not (match := _TIME.fullmatch(cell)):
        return cell, ""
    found = []
    for hour, minute, half in (match.groups()[:3], match.groups()[3:6]):
        if hour and half:
            hour = str(int(hour) % 12 + 12 * (half.lower() == "pm"))
        found.append(f"{int(hour):02}:{minute or '00'}" if hour else "")
    return f"{found[0]} {(match[7] or '').upper()}".strip(), found[1]


def _row(clock: str, times: Sequence[str], taken: set[int]) -> int | None:
    """The hour that comes twice in autumn is taken in order, unless it names its offset."""
    rows = (n for n, time in enumerate(times) if time in (clock, clock[:5]) or time[:5] == clock)
    return next((n for n in rows if n not in taken), None)


def _periods(start: str, end: str, times: Sequence[str], taken: set[int]) -> range:
    clock, until = _clocks(start)
    if (first := _row(clock, times, taken)) is None:
        again = _row(clock, times, set()) is not None
        twice, unknown = gettext_noop("%(time)s is given twice"), gettext_noop("This day has no period %(time)s")
        raise Refused(Refusal(twice if again else unknown, {"time": shown(start)}))
    until = _clocks(end)[0] if end else until
    last: int | None = first + 1
    if until in ("00:00", "24:00"):
        last = len(times)
    elif until and not _clocks_change(times, first, until):
        last = _row(until, times, set(range(first + 1)))
    if last is None:
        raise Refused(Refusal(gettext_noop("This day has no period %(time)s"), {"time": f"{clock}–{shown(until)}"}))
    if taken.intersection(range(first, last)):
        raise Refused(Refusal(gettext_noop("%(time)s is given twice"), {"time": shown(start)}))
    taken.update(range(first, last))
    return range(first, last)


def _clocks_change(times: Sequence[str], row: int, until: str) -> bool:
    """The period before the change ends at 02:00 or at 03:00, as one likes."""
    following = times[row + 1] if row + 1 < len(times) else ""
    spring = times[row] < "02" and following == "03:00"
    autumn = times[row].endswith("CEST") and following == "02:00 CET"
    return (spring or autumn) and until[:5] in ("02:00", "03:00")


def numbers(rows: list[list[str]]) -> list[list[str]]:
    """What is no number stays as it is, to be refused at its cell."""
    decimal, thousands = marks_shown(cell for row in rows for cell in row)
    spelling = Spelling(decimal.pop() if len(decimal) == 1 else "", thousands.pop() if len(thousands) == 1 else "")

    def number(cell: str) -> str:
        with suppress(Refused):
            value = read_number(cell, spelling, places=2)
            return format(value, "f") if abs(value.adjusted()) < 20 else cell
        return "0" if _ZERO.fullmatch(cell) else cell

    return [[number(cell) for cell in row] for row in rows]
