"""Real-time reports as packed whole numbers, and what an hour of them shows (4.3.1, 4.3.2).

A thousand units send 8.6 million reports a day, so a report is a row of an array and never an object.
"""

import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

import numpy as np

from markets.fcr.rules.equations import available
from portal.reading import Column, Layout, Row, text, yes_no
from portal.reading.samples import millis
from portal.rules.editions import Figure
from portal.rules.markettime import STANDARD
from portal.rules.refusals import gettext_noop
from portal.rules.tsos import section
from qualification.units.rules.logs import MW, TIME, Values, measure

REPORTING = section("4.3.1")
INTERVAL = Figure(
    "fcr.interval", gettext_noop("Longest time between real-time reports"), timedelta(seconds=10), "", REPORTING
)
AGGREGATE = Figure(
    "fcr.aggregate",
    gettext_noop("Units may share a report if together they are below"),
    Decimal("1.5"),
    "MW",
    REPORTING,
)
JITTER_MS = 2_000  # a report may be this much overdue before it leaves a gap
HOUR_MS = 3_600_000

REGULATORS = ("n_on", "up_on", "down_on")
GAINS = ("n_gain", "up_gain", "down_gain")
NUMBERS = ("power", "setpoint", *GAINS, "headroom_up", "headroom_down")
# The columns of an array: the unit's id, milliseconds, 1 for each regulator that is on, and then thousandths.
UNIT, MS, ON, POWER, SETPOINT, GAIN, HEADROOM, WIDTH = 0, 1, slice(2, 5), 5, 6, slice(7, 10), slice(10, 12), 12
# A batch with capacities by the provider's own method has three more, and UNSTATED where the equations apply.
STATED, UNSTATED = ("n_available", "up_available", "down_available"), -1
_WIDE = b"W"  # marks such a batch when it is packed; zlib's own output never begins so

_GAIN = measure(3, 0, 1_000_000)
LAYOUT = Layout(
    "fcr-realtime",
    [
        Column("unit", text(2000), aliases=("enhet",), label=gettext_noop("The unit's id, or several joined by +")),
        TIME,
        Column("on", yes_no(), aliases=("status",), label=gettext_noop("Whether FCR is on")),
        Column("power", MW, aliases=("effekt",), label=gettext_noop("Measured MW")),
        Column("setpoint", MW, aliases=("börvärde",), label=gettext_noop("MW")),
        *(Column(name, _GAIN, label=gettext_noop("Regulating strength, MW/Hz")) for name in GAINS),
        Column("headroom_up", MW, label=gettext_noop("The most that it can regulate upward, MW")),
        Column("headroom_down", MW, label=gettext_noop("The most that it can regulate downward, MW")),
        *(
            Column(name, yes_no(), False, label=gettext_noop("This regulator's status, where it differs"))
            for name in REGULATORS
        ),
        *(
            Column(name, measure(3, 0, 100_000), False, label=gettext_noop("MW by your own approved method"))
            for name in STATED
        ),
    ],
    timezone=STANDARD,
)


def as_array(rows: Sequence[Row], unit_ids: dict[str, int]) -> Values:
    return np.array(
        [
            (
                unit_ids[row["unit"]],
                millis(row["time"]),
                *(row["on"] if row[name] is None else row[name] for name in REGULATORS),
                *(int(row[name] * 1000) for name in NUMBERS),
            )
            for row in rows
        ],
        np.int64,
    )


def stated(rows: Sequence[Row]) -> Values:
    return np.array(
        [[UNSTATED if row[name] is None else int(row[name] * 1000) for name in STATED] for row in rows], np.int64
    )


def shared_out(reports: Values, members: Sequence[Sequence[int]]) -> Values:
    """A row for each unit of a shared report. The first holds its figures, so the others are heard but add nothing."""
    counts = np.array([len(units) for units in members])
    rows = reports.repeat(counts, axis=0)
    rows[:, UNIT] = np.concatenate(members)
    rows[np.delete(np.arange(len(rows)), counts.cumsum() - counts), POWER:] = 0
    return rows


def pack(reports: Values) -> bytes:
    """Column by column and as differences, which compress well."""
    mark = _WIDE if reports.shape[1] > WIDTH else b""
    return mark + zlib.compress(np.diff(reports, axis=0, prepend=0).T.astype("<i8").tobytes(), 1)


def _unpacked(batch: bytes) -> Values:
    width = WIDTH + len(STATED) * batch.startswith(_WIDE)
    return np.frombuffer(zlib.decompress(batch.removeprefix(_WIDE)), "<i8").reshape(width, -1).cumsum(axis=1).T


def widened(reports: Values) -> Values:
    return np.hstack([reports, np.full((len(reports), WIDTH + len(STATED) - reports.shape[1]), UNSTATED)])


def unpack(batches: Sequence[bytes]) -> Values:
    """By unit and time. Of two reports for the same instant, that of the later batch stands."""
    parts = list(map(_unpacked, batches))
    if any(part.shape[1] > WIDTH for part in parts):
        parts = list(map(widened, parts))
    reports = np.concatenate(parts) if parts else np.empty((0, WIDTH), np.int64)
    reports = reports[np.lexsort((reports[:, MS], reports[:, UNIT]))]
    repeated = (reports[1:, :2] == reports[:-1, :2]).all(axis=1)
    return np.delete(reports, np.flatnonzero(repeated), axis=0)


def capacities(reports: Values) -> Values:
    """Of each report, a column for each product, in tenths of a kW. A regulator that is off has no strength."""
    by_equations, own = available(reports[:, GAIN] * reports[:, ON], reports[:, HEADROOM]), reports[:, WIDTH:]
    return np.where(own == UNSTATED, by_equations, 10 * own * reports[:, ON]) if own.size else by_equations


def megawatts(tenths_of_kw: object) -> Decimal:
    return Decimal(int(tenths_of_kw)).scaleb(-4)  # type: ignore[call-overload]


@dataclass(frozen=True)
class Trace:
    totals: Values  # equations 2, 4 and 6: a row for each second, a column for each product
    gaps: list[tuple[int, int, int]]  # a unit, and the milliseconds between which it was silent


def trace(reports: Values, expected: Collection[int], start_ms: int, seconds: int, interval: timedelta) -> Trace:
    """A report holds until the next, or until that is overdue. A unit that is silent has nothing available."""
    end_ms, lasts = start_ms + 1000 * seconds, interval // timedelta(milliseconds=1) + JITTER_MS
    reports = reports[(reports[:, MS] < end_ms) & (reports[:, MS] > start_ms - lasts)]
    units, times = reports[:, UNIT], reports[:, MS]
    last = np.append(units[1:] != units[:-1], True)[: len(units)]
    following = np.where(last, end_ms, np.roll(times, -1))
    since, until = (
        np.clip(-((start_ms - ms) // 1000), 0, seconds) for ms in (times, np.minimum(following, times + lasts))
    )
    steps, capacity = np.zeros((seconds + 1, 3), np.int64), capacities(reports)
    np.add.at(steps, since, capacity)
    np.subtract.at(steps, until, capacity)

    silent, first = following - times > lasts, np.roll(last, 1)
    gaps = [(unit, max(a, start_ms), b) for unit, a, b in np.stack([units, times, following], 1)[silent].tolist()]
    begun = dict(reports[first, :2].tolist())
    gaps += [(unit, start_ms, begun.get(unit, end_ms)) for unit in expected if begun.get(unit, end_ms) > start_ms]
    owed = set(expected)
    return Trace(steps.cumsum(axis=0)[:-1], sorted((gap for gap in gaps if gap[0] in owed), key=lambda gap: gap[1]))
