"""Which bids a disturbance calls on (Art. 79), and how far an order's times may be corrected (Art. 85(4))."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from markets.activation.bids.rules.figures import SLOWEST_MFRR_D
from markets.disturbance.tenders.rules.entry import DEACTIVATION, MINUTE
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import LEGAL, QUARTER, Period, floor
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, gettext_noop

CONTINUATION_LEAD = Figure(
    "mfrr_d.energy.continuation_lead",
    gettext_noop("From an order to continue to the end of the running activation, at least"),
    7.5 * MINUTE,
    "",
    "80(6)(b)",
)


@dataclass(frozen=True)
class Step:
    """An available bid in the merit order."""

    key: str
    cost: Decimal  # the price, negated for downward bids so that the lowest is the best
    least_mw: Decimal
    most_mw: Decimal


def in_price_order(steps: Sequence[Step], need_mw: Decimal) -> dict[str, Decimal]:
    """The last bid gives at least its least volume, so the sum can pass the need. To skip it is staff's decision."""
    taken, left = {}, need_mw
    for step in sorted(steps, key=lambda step: step.cost):
        if left > 0:
            taken[step.key] = min(max(left, step.least_mw), step.most_mw)
            left -= taken[step.key]
    return taken


def departures(steps: Sequence[Step], volumes: Mapping[str, Decimal]) -> set[str]:
    """The ordered bids that are dearer than one with volume to spare."""
    spare = min((step.cost for step in steps if volumes.get(step.key, ZERO) < step.most_mw), default=None)
    return {step.key for step in steps if volumes.get(step.key) and spare is not None and step.cost > spare}


def clock(instant: datetime) -> str:
    return f"{instant.astimezone(LEGAL):%H:%M:%S}"


def correctable(
    ordered_at: datetime, ordered: Period, terms: Edition, *, continued: bool, runs_on: bool
) -> dict[str, tuple[datetime, datetime]]:
    """The earliest and latest start and end. `ordered` is the block as the order gave it.

    An earlier stop is no correction, but a failure to deliver. Where one order continues another, `continued`
    for the second and `runs_on` for the first, the plant neither stops nor starts between them.
    """
    latest_start = min(ordered_at + terms[SLOWEST_MFRR_D], ordered.end - MINUTE)
    starts = (ordered.start, ordered.start) if continued else (ordered_at, max(latest_start, ordered.start))
    return {"start": starts, "end": (ordered.end, ordered.end + (timedelta() if runs_on else terms[DEACTIVATION]))}


def check_correction(
    given: Mapping[str, datetime], limits: Mapping[str, tuple[datetime, datetime]]
) -> Iterator[Refusal]:
    messages = {
        "start": (gettext_noop("Within the longest activation time, it is from %(first)s to %(last)s"), "85(4)"),
        "end": (gettext_noop("Within the longest deactivation time, it is from %(first)s to %(last)s"), "85(5)"),
    }
    for column, (first, last) in limits.items():
        if not first <= given[column] <= last:
            message, article = messages[column]
            yield Refusal(message, {"first": clock(first), "last": clock(last)}, article, column=column)


class Level(NamedTuple):
    """What a station group was measured to reach in a quarter, and how much of it other orders account for."""

    mw: Decimal
    others_mw: Decimal


def borne_out(claimed: Period, ordered: Period, mw: Decimal, levels: Mapping[datetime, Level]) -> Period | None:
    """The claimed times as far as the measurements agree. None if one that is needed is missing.

    Where only some of the MW were reached, that share of the added time counts, which gives the same energy.
    """
    earlier, later = _quarters(claimed.start, ordered.start), _quarters(ordered.start, claimed.start)
    longer = _quarters(ordered.end, claimed.end)
    if not {*earlier, *later, *longer} <= levels.keys():
        return None

    def added(time: timedelta, quarters: Sequence[datetime]) -> timedelta:
        share = min((_share(levels[quarter], mw) for quarter in quarters), default=ZERO)
        return timedelta(seconds=int(share * int(time.total_seconds())))

    start = ordered.start - added(ordered.start - claimed.start, earlier)
    skipped = [levels[quarter] for quarter in later if quarter + QUARTER <= claimed.start]
    if later and all(level.mw <= level.others_mw for level in skipped):
        start = claimed.start
    return Period(start, ordered.end + added(claimed.end - ordered.end, longer))


def _quarters(start: datetime, end: datetime) -> list[datetime]:
    touched = Period(floor(start, QUARTER), end + QUARTER).starts(QUARTER) if start < end else []
    return [quarter for quarter in touched if quarter < end]


def _share(level: Level, mw: Decimal) -> Decimal:
    """Beside another order only the whole counts, since a part could be either's."""
    if level.mw - level.others_mw >= mw:
        return Decimal(1)
    return ZERO if level.others_mw else level.mw / mw
