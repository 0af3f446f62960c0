"""Finds the frequency steps in a test log, and the volume that the response to them supports (2.1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from math import exp

import numpy as np

from portal.rules.editions import Edition
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any
from qualification.units.rules.logs import Log, thousandths
from qualification.units.rules.terms import CONSUMPTION, FREQUENCY_ACCURACY, RESERVES, SAMPLING, Reserve, tenths

REST_MS = 10_000  # the baseline is the mean over this time before a step
EDGE_MS = 2_000  # a frequency that takes longer to change makes a ramp
STEADY_MS = 10_000  # after the deadline, power is judged as a mean over this time, so that noise does not count


@dataclass(frozen=True)
class Step:
    direction: Direction
    at_ms: int
    held_s: int
    baseline_mw: Decimal
    early_mw: Decimal  # the response at the first deadline
    full_mw: Decimal  # the least from the second deadline on
    supported_mw: Decimal


@dataclass(frozen=True)
class Verdict:
    steps: list[Step]
    supported_mw: Decimal
    coarse: Refusal | None  # the log is sampled too seldom
    notes: list[Refusal]


def judge(log: Log, product: str, side: str, terms: Edition) -> Verdict:
    """Refuses a log that lacks a usable step in one of the product's directions."""
    reserve, steps, faults, notes = RESERVES[product], [], [], list(log.notes)
    for direction in reserve.directions:
        tried = [_step(log, reserve, direction, side, *span, terms) for span in _spans(log, reserve, direction, terms)]
        usable = [one for one in tried if isinstance(one, Step)]
        useless = [one for one in tried if isinstance(one, Refusal)]
        steps += usable
        notes += useless
        faults += [] if usable else useless[:3] or [_no_step(log, reserve, direction)]
    refuse_any(faults)
    if all(step.full_mw < 0 for step in steps):
        message = gettext_noop(
            "Power moves against the step. Give %(side)s as a positive number, or check the unit's side."
        )
        raise Refused(Refusal(message, {"side": side}, reserve.article))
    if gaps := log.gaps():
        longest = max(end - start for start, end in gaps)
        message = gettext_noop("Gaps in the log: %(count)s. The longest lasts %(seconds)s s.")
        notes.append(Refusal(message, {"count": len(gaps), "seconds": plain(thousandths(longest))}))
    supported = min(step.supported_mw for step in steps)
    return Verdict(sorted(steps, key=lambda step: step.at_ms), supported, coarseness(log, terms), notes)


def coarseness(log: Log, terms: Edition) -> Refusal | None:
    if log.interval <= terms[SAMPLING] * 1050:  # a logger's clock jitters
        return None
    message = gettext_noop("The log has a sample every %(seconds)s s, and needs one at least every %(limit)s s")
    return Refusal(message, {"seconds": plain(thousandths(log.interval)), "limit": terms[SAMPLING]}, SAMPLING.article)


def _spans(log: Log, reserve: Reserve, direction: Direction, terms: Edition) -> Iterator[tuple[int, int, int, int]]:
    """The first and last sample of each rest, and of the full deviation that comes next."""
    sign, slack = (1 if direction == Direction.UP else -1), int(terms[FREQUENCY_ACCURACY])
    depth = sign * (int(reserve.rest_hz * 1000) - log.values["hz"])
    rests = (abs(depth) if len(reserve.directions) > 1 else depth) <= slack
    level = np.where(rests, 0, np.where(depth >= int(reserve.band_hz * 1000) - slack, 1, 2))
    starts = [0, *(np.flatnonzero(np.diff(level)) + 1).tolist()]
    runs = [(a, b - 1) for a, b in zip(starts, [*starts[1:], len(level)], strict=True) if level[a] != 2]
    for rest, full in pairwise(runs):
        if (level[rest[0]], level[full[0]]) == (0, 1):
            yield *rest, *full


def _step(
    log: Log,
    reserve: Reserve,
    direction: Direction,
    side: str,
    rest: int,
    edge: int,
    first: int,
    last: int,
    terms: Edition,
) -> Step | Refusal:
    times, zero = log.times, int(log.times[first])
    early, full = zero + 1000 * terms[reserve.early_s], zero + 1000 * terms[reserve.full_s]

    def useless(message: str, ms: int, limit: int) -> Refusal:
        args = {"at": plain(thousandths(zero - times[0])), "seconds": plain(thousandths(ms)), "limit": limit // 1000}
        return Refusal(message, args, reserve.article)

    if zero - times[edge] > max(EDGE_MS, log.interval * 3 // 2):
        if first == edge + 1:
            message = gettext_noop(
                "The step at %(at)s s lies in a gap of %(seconds)s s, so its response cannot be timed."
            )
        else:
            message = gettext_noop(
                "The change at %(at)s s takes %(seconds)s s. That is a ramp; a step takes %(limit)s s at most."
            )
        return useless(message, zero - times[edge], EDGE_MS)
    if zero - times[rest] < REST_MS:
        message = gettext_noop(
            "Before the step at %(at)s s, the frequency rests for %(seconds)s s. A baseline needs %(limit)s s."
        )
        return useless(message, zero - times[rest], REST_MS)
    if times[last] + log.interval < full:
        message = gettext_noop("The step at %(at)s s is held for %(seconds)s s, and must be held for %(limit)s s.")
        return useless(message, times[last] + log.interval - zero, full - zero)
    for start, end in log.gaps():
        if any(start < deadline < end for deadline in (early, full)):
            message = gettext_noop(
                "After the step at %(at)s s, a gap of %(seconds)s s hides the response at %(limit)s s."
            )
            return useless(message, end - start, (early if start < early < end else full) - zero)

    sign = (1 if direction == Direction.UP else -1) * (-1 if side == CONSUMPTION else 1)
    power = sign * log.values["power"]
    baseline = power[min(edge, int(np.searchsorted(times, zero - REST_MS))) : edge + 1].mean()
    # The last sample by a deadline counts: nothing is credited that the log does not show.
    at_early, at_full = (min(last, int(np.searchsorted(times, limit, "right")) - 1) for limit in (early, full))
    held, width = power[at_full : last + 1], max(1, STEADY_MS // log.interval)
    sums = np.cumsum([0, *held])
    steady = (sums[width:] - sums[:-width]).min() / width if len(held) >= width else held.mean()
    early_mw, full_mw = (thousandths(round(kw - baseline)) for kw in (power[at_early], min(held[0], steady)))
    supported = max(ZERO, tenths(min(early_mw / terms[reserve.early_share], full_mw)))
    held_s = int(times[last] + log.interval - zero) // 1000
    return Step(direction, zero, held_s, thousandths(round(sign * baseline)), early_mw, full_mw, supported)


def _no_step(log: Log, reserve: Reserve, direction: Direction) -> Refusal:
    message = gettext_noop(
        "The log has no step from %(rest)s to %(full)s Hz. Its frequency stays between %(low)s and %(high)s Hz."
    )
    hz = log.values["hz"]
    args = {"rest": reserve.rest_hz, "full": reserve.full_hz(direction)}
    return Refusal(message, args | {"low": thousandths(hz.min()), "high": thousandths(hz.max())}, reserve.article)


def example_test(product: str, side: str, mw: Decimal, lag_s: float) -> list[tuple[int, Decimal, Decimal]]:
    """A made-up log of time, hz and power: each step is followed with a first-order lag."""
    reserve = RESERVES[product]
    hold = 2 * reserve.full_s.newest
    plan = [reserve.rest_hz] * 30
    for direction in reserve.directions:
        plan += [reserve.full_hz(direction)] * hold + [reserve.rest_hz] * hold
    rows, share = [], 0.0
    for second, hz in enumerate(plan):
        rows.append((second, hz, round(mw * (2 + Decimal(-share if side == CONSUMPTION else share)), 2)))
        share += (float(reserve.activation(hz)) - share) * (1 - exp(-1 / lag_s))
    return rows
