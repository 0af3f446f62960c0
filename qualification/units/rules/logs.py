"""Reads logs of any length: the table reader takes a piece at a time, and only whole numbers are kept."""

import codecs
import gzip
import io
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice, pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from portal.reading import Column, Layout, Parser, Table, number, read_table
from portal.reading.limits import MAX_BYTES
from portal.reading.samples import STAMP, STOPWATCH, millis
from portal.reading.source import Cell, Spelling, as_text
from portal.rules.markettime import STANDARD
from portal.rules.refusals import Refusal, Refused, gettext_noop

MAX_SAMPLES = 3_000_000  # 14 days are 1.2 million seconds
PIECE = 20_000  # lines
LONGEST_LINE = 1000
UNREADABLE_PERCENT = 1  # up to this share of the rows may be left out, as gaps
ABSENT = -(2**62)

Values = NDArray[np.int64]


def measure(places: int, lowest: int, highest: int) -> Parser:
    """A meter's reading. Digits beyond `places` are noise, and are rounded rather than refused."""
    read, step = number(9, lowest, highest).read, Decimal(1).scaleb(-places)

    def reading(cell: Cell, spelling: Spelling) -> Decimal:
        # Loggers write three decimals and do not group thousands, so 40.623 is in no doubt.
        if (
            not spelling.thousands_mark
            and (mark := as_text(cell)[-4:-3]) in (".", ",")
            and mark != spelling.decimal_mark
        ):
            spelling = replace(spelling, decimal_mark=mark)
        return read(cell, spelling).quantize(step).normalize() + 0

    return Parser(reading, "number")


MW = measure(3, -100_000, 100_000)
_TIME_NAMES = ("timestamp", "datetime", "date time", "tid", "tidpunkt", "tidsstämpel", "seconds", "sekunder", "t")
TIME = Column("time", STAMP, aliases=_TIME_NAMES, label=gettext_noop("UTC+1 all year if no offset"))
POWER = Column(
    "power",
    MW,
    aliases=("measured", "measured power", "active power", "p", "mw", "effekt", "aktiv effekt", "uppmätt effekt"),
    label=gettext_noop("Measured MW. Consumption is positive for a consumption unit"),
)
HZ = Column("hz", measure(3, 45, 55), aliases=("f", "freq", "grid frequency", "nätfrekvens"))
STEP_TEST = Layout("step test", [replace(TIME, parser=STOPWATCH), HZ, POWER], timezone=STANDARD, max_faults=10)


@dataclass
class Log:
    """In order of time. Times are milliseconds and values thousandths, so kW and mHz."""

    times: Values
    values: dict[str, Values]  # only columns with something in them; ABSENT marks an empty cell
    notes: list[Refusal] = field(default_factory=list)  # what was wrong with the file, short of refusing it

    @property
    def interval(self) -> int:
        """The usual time between samples."""
        return int(np.median(np.diff(self.times)))

    def gaps(self) -> list[tuple[int, int]]:
        """From the last sample before each gap to the first after it."""
        before = np.flatnonzero(np.diff(self.times) > max(1500, self.interval * 3 // 2))
        return list(zip(self.times[before].tolist(), self.times[before + 1].tolist(), strict=True))


def read_log(file: IO[bytes], layout: Layout) -> Log:
    """Takes CSV, also packed as .gz or .zip, and workbooks."""
    names = [name for name in layout.names if name != "time"]
    times, columns = array("q"), {name: array("q") for name in names}
    faults: list[Refusal] = []
    unreadable = 0
    try:
        for table, lost in _tables(file, layout):
            faults, unreadable = (faults + table.faults)[: layout.max_faults], unreadable + lost
            if not table.rows and lost > PIECE // 2:
                raise Refused(*faults)
            times.extend(millis(row.values["time"]) for row in table.rows)
            for name, column in columns.items():
                cells = [row.values[name] for row in table.rows]
                whole = {cell: ABSENT if cell is None else int(cell * 1000) for cell in set(cells)}
                column.extend(map(whole.__getitem__, cells))
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise Refused(
            Refusal(gettext_noop("The file is damaged or cut short, and cannot be unpacked or decoded."))
        ) from None
    if 100 * unreadable > UNREADABLE_PERCENT * (len(times) + unreadable):
        raise Refused(*faults)
    arrays = {name: np.frombuffer(column, np.int64) for name, column in columns.items()}
    log = _ordered(np.frombuffer(times, np.int64), {name: a for name, a in arrays.items() if (a != ABSENT).any()})
    if unreadable:
        message = gettext_noop("Rows that could not be read, and count as gaps: %(count)s. The first is row %(row)s.")
        log.notes += [Refusal(message, {"count": unreadable, "row": faults[0].row}), faults[0]]
    return log


def _ordered(times: Values, values: dict[str, Values]) -> Log:
    if len(times) > 1 and (np.diff(times) > 0).all():  # as nearly always, and it spares a copy of every column
        return Log(times, values)
    unique, first = np.unique(times, return_index=True)
    if 2 * len(unique) < len(times):
        message = gettext_noop(
            "Most rows repeat an earlier row's time. The times may have lost their seconds or decimals."
        )
        raise Refused(Refusal(message))
    if len(unique) < 2:
        raise Refused(Refusal(gettext_noop("A log needs samples from at least two instants.")))
    log = Log(unique, {name: column[first] for name, column in values.items()})
    if repeats := len(times) - len(unique):
        log.notes.append(
            Refusal(gettext_noop("Rows that repeat an earlier time, and are left out: %(count)s."), {"count": repeats})
        )
    if (np.diff(first) < 0).any():
        log.notes.append(Refusal(gettext_noop("The rows were not in order of time, and have been sorted.")))
    return log


def _unpacked(file: IO[bytes]) -> Any:
    """A stream of text, or a workbook's bytes."""
    start = file.read(4)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file, mode="rb")
    if start != b"PK\x03\x04":
        return io.BytesIO(file.read())
    archive = zipfile.ZipFile(file)
    if "[Content_Types].xml" in archive.namelist():
        file.seek(0)
        return file.read(MAX_BYTES + 1)
    members = [one for one in archive.infolist() if not one.is_dir() and not one.filename.startswith("__MACOSX/")]
    if len(members) != 1 or members[0].flag_bits & 1:
        raise Refused(Refusal(gettext_noop("A zip file must hold exactly one log, without a password.")))
    return archive.open(members[0])


def _tables(file: IO[bytes], layout: Layout) -> Iterator[tuple[Table, int]]:
    """Each piece, with the file's own row numbers in its faults, and how many of its rows were unreadable."""
    stream = _unpacked(file)
    small = stream if isinstance(stream, bytes) else stream.read(PIECE * 50)
    if isinstance(stream, bytes) or not stream.read(1):
        table = read_table(small, replace(layout, max_faults=PIECE), partial=True)
        yield table, len({fault.row for fault in table.faults})
        return
    stream.seek(0)
    # Latin-1 keeps each byte, so the table reader still judges the encoding.
    wide = small.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = io.TextIOWrapper(stream, "utf-16" if wide else "latin-1")
    lines = iter(lambda: text.readline(LONGEST_LINE), "")
    heading: list[str] = []
    seen = 0
    while piece := list(islice(lines, PIECE)):
        if (seen := seen + len(piece)) > MAX_SAMPLES:
            raise Refused(
                Refusal(gettext_noop("The log has more than %(limit)s rows. Split it."), {"limit": MAX_SAMPLES})
            )
        if heading and not "".join(piece).strip(",;\t \n"):
            continue
        shift = seen - len(piece) - len(heading)
        try:
            data = "".join(heading + piece).encode("utf-8" if wide else "latin-1")
            table = read_table(data, replace(layout, max_faults=PIECE), partial=True)
        except Refused as refused:
            raise Refused(*(_shifted(fault, shift) for fault in refused.refusals[: layout.max_faults])) from None
        faulty = {fault.row for fault in table.faults if fault.row}
        heading = heading or piece[: min([*faulty, *(row.number for row in table.rows[:1])]) - 1]
        table.faults = [_shifted(fault, shift) for fault in table.faults[: layout.max_faults]]
        yield table, len(faulty)


def _shifted(fault: Refusal, rows: int) -> Refusal:
    return fault.at_row(fault.row + rows) if fault.row else fault


def outline(times: Values, values: Values, buckets: int = 400) -> list[tuple[int, int]]:
    """Few enough points to draw, which keep each stretch's lowest and highest value."""
    if len(times) <= 2 * buckets:
        return list(zip(times.tolist(), values.tolist(), strict=True))
    edges = np.linspace(0, len(times), buckets + 1).astype(int)
    kept = {0, len(times) - 1}
    for first, last in pairwise(edges):
        kept |= {first + int(values[first:last].argmin()), first + int(values[first:last].argmax())}
    return [(int(times[n]), int(values[n])) for n in sorted(kept)]


def thousandths(value: Any) -> Decimal:
    return Decimal(int(value)).scaleb(-3)
