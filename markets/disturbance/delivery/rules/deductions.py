"""What mFRR-D costs that was not offered (Art. 57(1), 57(3)) or could not be activated (57(2), 86)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from markets.activation.energy.rules.deductions import QUARTER_HOURS, Cover, charges_of
from markets.activation.energy.rules.profiles import Profile
from markets.rules.charges import ONE, Charge, Kind
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, days
from portal.rules.numbers import ZERO
from portal.rules.refusals import gettext_noop


def _factor(name: str, label: str, value: int, article: str) -> Figure[Decimal]:
    return Figure(f"mfrr_d.deduction.{name}", label, Decimal(value), "", article, settles=True)


SHORTFALL_FACTOR = _factor("shortfall", gettext_noop("Factor for mFRR-D capacity that was not offered"), 2, "57(1)")
REPORTED_FACTOR = _factor("reported", gettext_noop("Factor for an mFRR-D deviation reported in time"), 1, "57(1)(a)")
GRID_FACTOR = _factor("grid", gettext_noop("Factor for mFRR-D capacity that the grid made unavailable"), 1, "57(3)")
UNAWARDED_FACTOR = _factor("unawarded", gettext_noop("Factor for undelivered mFRR-D without an award"), 2, "86(3)")
CLAWBACK = Figure(
    "mfrr_d.deduction.clawback",
    gettext_noop("Capacity payments that a failed activation reaches"),
    7 * DAY,
    "",
    "57(2)",
)

_REPAID = gettext_noop("The day's capacity payment, times the share of the obligation that failed.")
_RAISED = gettext_noop(
    "An earlier failure took a smaller share of this day, so only the rest is taken (Art. 57(2)(b))."
)


def shortfall(obligation_mw: Decimal, covered: Cover, capacity_price: Decimal, terms: Edition) -> list[Charge]:
    """For one provider, zone, direction and quarter."""
    missing = max(obligation_mw - covered.offered_mw, ZERO)
    grid = min(missing, covered.grid_mw)
    reported = min(missing - grid, covered.reported_mw)
    parts = ((missing - grid - reported, SHORTFALL_FACTOR), (reported, REPORTED_FACTOR), (grid, GRID_FACTOR))
    return charges_of(Kind.SHORTFALL, ((mw * QUARTER_HOURS, factor) for mw, factor in parts), capacity_price, terms)


def unawarded(mwh: Decimal, capacity_price: Decimal, terms: Edition) -> list[Charge]:
    return charges_of(Kind.NON_DELIVERY, [(mwh, UNAWARDED_FACTOR)], capacity_price, terms)


def failed_at_once(own: Sequence[Profile], earlier: Sequence[Profile]) -> Decimal:
    """The most MW that were missing together while one of `own` ran. Each block holds what an order did not give."""
    blocks = [*own, *earlier]
    instants = (block.start for block in blocks if any(one.start <= block.start < one.end for one in own))
    return max(sum((block.mw for block in blocks if block.start <= at < block.end), ZERO) for at in instants)


def window(day: date, terms: Edition) -> list[date]:
    """The days whose payments a failure on this day reaches. It is the last of them."""
    return days(day - terms[CLAWBACK] + DAY, day)


def clawback(
    day: date, shares: Mapping[date, Decimal], payments: Mapping[date, Decimal], terms: Edition
) -> Iterator[tuple[date, Charge]]:
    """What `day`'s failure adds, by the day that is repaid. `shares` has each day's highest share that failed.

    A day is repaid once, at the highest share that reaches it. So the failures from that day up to the day before
    this one have taken theirs already.
    """
    for repaid in window(day, terms):
        taken = max((share for failed, share in shares.items() if repaid <= failed < day), default=ZERO)
        if shares[day] > taken and (payment := payments.get(repaid)):
            note = _RAISED if taken else _REPAID
            yield (
                repaid,
                Charge(Kind.CLAWBACK, -ONE, payment, shares[day] - taken, terms.article(CLAWBACK), "day", note),
            )
