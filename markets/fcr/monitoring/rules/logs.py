"""The one-second log that the TSO may ask for (4.3.1), and what is found in one."""

from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

import numpy as np

from markets.fcr.monitoring.rules.reports import REPORTING
from portal.reading import Column, Layout
from portal.reading.samples import instant_of, millis
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import STANDARD, Period, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, gettext_noop
from qualification.units.rules import logs, steps
from qualification.units.rules.logs import ABSENT, Log, Values, thousandths
from qualification.units.rules.terms import CONSUMPTION, RESERVES

KEPT = Figure("fcr.logs_kept", gettext_noop("A provider keeps its one-second logs"), timedelta(days=14), "", REPORTING)
VOLUMES = {
    "n_mw": gettext_noop("MW of FCR-N that is set"),
    "up_mw": gettext_noop("MW of FCR-D up that is set"),
    "down_mw": gettext_noop("MW of FCR-D down that is set"),
}
LAYOUT = Layout(
    "one-second log",
    [
        logs.TIME,
        logs.POWER,
        Column(
            "reference",
            logs.MW,
            aliases=("referens", "referensvärde", "baseline"),
            label=gettext_noop("MW without regulation"),
        ),
        *(Column(name, logs.measure(3, 0, 100_000), label=text) for name, text in VOLUMES.items()),
        replace(
            logs.HZ, required=False, label=gettext_noop("With it, the response is drawn against what was called for")
        ),
    ],
    timezone=STANDARD,
    max_faults=10,
)


@dataclass(frozen=True)
class Reading:
    samples: int
    interval_ms: int
    percent: Decimal  # of the period that the samples cover
    gaps: list[tuple[int, int]]
    notes: list[Refusal]
    curves: dict[str, list[tuple[int, int]]]  # milliseconds and kW; a response is positive upward


def examine(log: Log, period: Period, side: str, terms: Edition) -> Reading:
    """Refuses only a log of another time. Any other flaw is noted, for staff to judge."""
    start, end = millis(period.start), millis(period.end)
    first, last = np.searchsorted(log.times, [start, end])
    if last - first < 2:
        message = gettext_noop(
            "The log runs from %(first)s to %(last)s, outside the request. A time without an offset is UTC+1."
        )
        raise Refused(
            Refusal(message, {"first": label(instant_of(log.times[0])), "last": label(instant_of(log.times[-1]))})
        )
    own = Log(log.times[first:last], {name: values[first:last] for name, values in log.values.items()})
    interval, notes = own.interval, list(log.notes)
    edges = [(start - interval, int(own.times[0])), (int(own.times[-1]), end)]
    gaps = sorted([*own.gaps(), *((a, b) for a, b in edges if b - a > max(1500, interval * 3 // 2))])
    gaps = [(a + interval, b) for a, b in gaps]  # from the first sample that is missing
    if coarse := steps.coarseness(own, terms):
        notes.append(replace(coarse, article=REPORTING))
    if gaps:
        message = gettext_noop("Gaps in the period: %(count)s. The longest lasts %(seconds)s s.")
        seconds = plain(thousandths(max(b - a for a, b in gaps)))
        notes.append(Refusal(message, {"count": len(gaps), "seconds": seconds}, REPORTING))
    covered = end - start - sum(b - a for a, b in gaps)
    power, reference = own.values["power"], own.values["reference"]
    series = {
        "power": power,
        "reference": reference,
        "response": (power - reference) * (-1 if side == CONSUMPTION else 1),
    }
    curves = {name: logs.outline(own.times, values) for name, values in series.items()}
    if "hz" in own.values and (known := own.values["hz"] != ABSENT).any():
        curves["called"] = logs.outline(own.times[known], called_for(own)[known])
    return Reading(len(own.times), interval, Decimal(1000 * covered // (end - start)) / 10, gaps, notes, curves)


def called_for(log: Log) -> Values:
    """In kW: what the volumes that are set should give at the logged frequency, once settled."""
    total = np.zeros(len(log.times), np.int64)
    for name, reserve in zip(VOLUMES, RESERVES.values(), strict=True):
        low, high, rest = (
            int(1000 * hz) for hz in (reserve.held(Decimal(0)), reserve.held(Decimal(99)), reserve.rest_hz)
        )
        total += log.values[name] * (rest - np.clip(log.values["hz"], low, high)) // int(1000 * reserve.band_hz)
    return total
