"""The energy of an activation per quarter: as the block that is paid (Art. 72(3)) and the ramp that adjusts (71(2))."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import HOUR, QUARTER, floor
from portal.rules.refusals import gettext_noop

_MINUTE = timedelta(minutes=1)
_TICK = timedelta(microseconds=1)
_NO_TIME = timedelta()

ORDER_LEAD = Figure(
    "mfrr.energy.order_lead", gettext_noop("Scheduled orders leave ahead of the quarter"), 7.5 * _MINUTE, "", "65(1)(a)"
)
RAMP = Figure("mfrr.energy.ramp", gettext_noop("Length of an ordinary ramp"), 10 * _MINUTE, "", "65(1)(b)")
PREPARATION = Figure(
    "mfrr.energy.preparation",
    gettext_noop("From a direct order to the start of its ramp"),
    2.5 * _MINUTE,
    "",
    "65(2)(b)",
)
STOP_PREPARATION = Figure(
    "mfrr.energy.stop_preparation",
    gettext_noop("From an early deactivation to the start of its ramp"),
    _MINUTE,
    "",
    "66(3)(a)",
)
STOP_RAMP = Figure(
    "mfrr.energy.stop_ramp", gettext_noop("Length of the ramp of an early deactivation"), 4 * _MINUTE, "", "66(3)(a)"
)

# The terms give neither of these.
FASTER_PREPARATION = _MINUTE
SHIFT_LENGTH = 5 * _MINUTE


class Process(StrEnum):
    """How a bid was activated (Art. 65, 66 and 80)."""

    SCHEDULED = "scheduled"
    DIRECT = "direct"
    FASTER = "faster"
    PERIOD_SHIFT = "period-shift"
    DISTURBANCE = "mFRR-D"


@dataclass(frozen=True, slots=True)
class Profile:
    """`mw` from `start` to `end`, in UTC. Each ramp is centred on its edge of the block, so their energy is equal."""

    mw: Decimal
    start: datetime
    end: datetime
    ramp_up: timedelta = _NO_TIME
    ramp_down: timedelta = _NO_TIME

    @property
    def quarter(self) -> datetime:
        """The quarter whose bid this activates: the one in which the block starts."""
        return floor(self.start, QUARTER)

    @property
    def ramps(self) -> list[tuple[datetime, datetime]]:
        """When the plant moves to the ordered volume, and back. Empty where the terms give it no ramp."""
        edges = ((self.start, self.ramp_up), (self.end, self.ramp_down))
        return [(edge - ramp / 2, edge + ramp / 2) for edge, ramp in edges] if self.ramp_up or self.ramp_down else []


def scheduled(mw: Decimal, quarter: datetime, terms: Edition) -> Profile:
    return Profile(mw, quarter, quarter + QUARTER, terms[RAMP], terms[RAMP])


def direct(mw: Decimal, ordered: datetime, terms: Edition) -> Profile:
    """From the middle of the ramp, 7.5 minutes after the order, to the end of the next quarter (65(2))."""
    return _through_next_quarter(mw, ordered + terms[PREPARATION], terms[RAMP], terms[RAMP])


def faster(mw: Decimal, ordered: datetime, activation_time: timedelta, terms: Edition) -> Profile:
    """A direct activation that reaches its volume within the bid's own activation time (66(2))."""
    preparation = min(FASTER_PREPARATION, activation_time)
    return _through_next_quarter(mw, ordered + preparation, activation_time - preparation, terms[RAMP])


def period_shift(mw: Decimal, quarter: datetime, *, at_start: bool, length: timedelta = SHIFT_LENGTH) -> Profile:
    """The first or last minutes of the quarter. The provider chooses its ramp (66(1)(b)), so none is assumed."""
    start = quarter if at_start else quarter + QUARTER - length
    return Profile(mw, start, start + length)


def disturbance(mw: Decimal, start: datetime, *, direct: bool = True) -> Profile:
    """mFRR-D, from when it is fully active to the end of that quarter, or if direct the next (80(4))."""
    return Profile(mw, start, floor(start, QUARTER) + (2 if direct else 1) * QUARTER)


def deactivated(profile: Profile, ordered: datetime, terms: Edition) -> Profile:
    """Ended early (66(3)). A late order changes nothing; one well before the block starts leaves no energy."""
    end = ordered + terms[STOP_PREPARATION] + terms[STOP_RAMP] / 2
    if end >= profile.end:
        return profile
    return replace(profile, end=max(end, profile.start), ramp_down=terms[STOP_RAMP])


def block_energy(profile: Profile) -> dict[datetime, Decimal]:
    """MWh by quarter, without sign. Quarters with none are left out."""
    return ramp_energy(replace(profile, ramp_up=_NO_TIME, ramp_down=_NO_TIME))


def ramp_energy(profile: Profile) -> dict[datetime, Decimal]:
    """MWh by quarter, without sign. Quarters with none are left out."""
    length = profile.end - profile.start
    if length <= _NO_TIME:
        return {}
    # In a very short block the slower ramp is steepened, or the power would dip below zero.
    up = min(profile.ramp_up, profile.ramp_down + 2 * length)
    down = min(profile.ramp_down, profile.ramp_up + 2 * length)
    mw = Fraction(profile.mw)

    def delivered(until: datetime) -> Fraction:
        return mw * (_full_hours(until - profile.start, up) - _full_hours(until - profile.end, down))

    return _by_quarter(delivered, profile.start - up, profile.end + down)


def hours(length: timedelta) -> Fraction:
    return Fraction(length // _TICK, HOUR // _TICK)


def rounded_mwh(energy: Fraction) -> Decimal:
    """Energy without sign, to the six decimals of a settlement line, half up."""
    return Decimal(int(energy * 1_000_000 + Fraction(1, 2))).scaleb(-6)


def _through_next_quarter(mw: Decimal, ramp_starts: datetime, up: timedelta, down: timedelta) -> Profile:
    start = ramp_starts + up / 2
    return Profile(mw, start, floor(start, QUARTER) + 2 * QUARTER, up, down)


def _full_hours(since_middle: timedelta, ramp: timedelta) -> Fraction:
    """The hours at full power that a ramp from 0 to 1 amounts to, this long after its middle."""
    if 2 * since_middle <= -ramp:
        return Fraction(0)
    if 2 * since_middle >= ramp:
        return hours(since_middle)
    return (hours(since_middle) + hours(ramp) / 2) ** 2 / (2 * hours(ramp))


def _by_quarter(delivered: Callable[[datetime], Fraction], first: datetime, last: datetime) -> dict[datetime, Decimal]:
    # Rounding the running total, not each quarter, keeps the sums of block and ramp equal to the last decimal.
    energy, so_far, quarter = {}, Decimal(0), floor(first, QUARTER)
    while quarter < last:
        total = rounded_mwh(delivered(quarter + QUARTER))
        if total != so_far:
            energy[quarter] = total - so_far
        so_far, quarter = total, quarter + QUARTER
    return energy
