"""Deductions for mFRR that was not offered (Art. 44(1), 44(3)) or not delivered (44(2), 73).

Each is worked out for one provider, zone, direction and quarter, at that hour's marginal capacity price.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from markets.activation.bids.rules.offers import UNAVAILABLE_IF, EnergyOffer, total_mw
from markets.activation.energy.rules.profiles import Profile, hours, rounded_mwh
from markets.rules.charges import Charge, Kind
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import QUARTER
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from portal.rules.refusals import gettext_noop

QUARTER_HOURS = Decimal("0.25")
_ENABLED_BY = {
    "A67": {"scheduled", "direct"},
    "A69": {"scheduled"},
    "A70": {"direct"},
    "A71": {"direct"},
    "A72": {"scheduled"},
}

SHORTFALL_FACTOR = Figure(
    "mfrr.deduction.shortfall",
    gettext_noop("Factor for mFRR capacity that was not offered"),
    Decimal(2),
    "",
    "44(1)",
    settles=True,
)
GRID_FACTOR = Figure(
    "mfrr.deduction.grid",
    gettext_noop("Factor for mFRR capacity that the grid made unavailable"),
    Decimal(1),
    "",
    "44(3)",
    settles=True,
)
NON_DELIVERY_FACTOR = Figure(
    "mfrr.deduction.non_delivery",
    gettext_noop("Factor for undelivered mFRR within an obligation"),
    Decimal(25),
    "",
    "44(2)",
    settles=True,
)
UNAWARDED_FACTOR = Figure(
    "mfrr.deduction.unawarded",
    gettext_noop("Factor for undelivered mFRR beyond any obligation"),
    Decimal(2),
    "",
    "73(3)",
    settles=True,
)


@dataclass(frozen=True, slots=True)
class Cover:
    """What stands against an obligation."""

    offered_mw: Decimal
    grid_mw: Decimal = ZERO  # would count as well, had the grid not made it unavailable
    reported_mw: Decimal = ZERO  # a deviation that was reported in time, which only mFRR-D knows (57(1)(a))


def cover(
    offers: Iterable[EnergyOffer],
    *,
    last_quarter: bool,
    product: str = Product.MFRR,
    lost: Collection[str] = (),
    grid_limits: Mapping[str, Decimal] | None = None,
) -> Cover:
    """What counts as offered among bids of one provider, zone, direction and quarter.

    Bids must be open to direct activation, except in the `last_quarter` of an unbroken obligation (32(1)(d)). Bids
    that rest or still deliver count. `lost` has the refs of those that the provider itself failed to keep available,
    as by a missed heartbeat (73(1)); `grid_limits` has the MW that the grid left of a bid, by ref.
    """
    counted = [
        offer
        for offer in offers
        if offer.product == product
        and not offer.shift_only
        and (offer.open_to_direct or last_quarter)
        and offer.ref not in lost
    ]
    whole = total_mw(counted)
    if not grid_limits:
        return Cover(whole)
    usable = total_mw(replace(offer, mw=min(offer.mw, grid_limits.get(offer.ref, offer.mw))) for offer in counted)
    return Cover(usable, whole - usable)


def conditions_allow(conditions: Sequence[tuple[str, Collection[str]]]) -> bool:
    """Given each link's code, and how the bid that it names was activated (62(11)(a)).

    A conditional bid counts if it is available, or is out only because the TSO activated that bid.
    """
    if conditions[0][0] in UNAVAILABLE_IF:
        return not any(code == "A56" and not ran_as for code, ran_as in conditions)
    return any(code == "A68" or not _ENABLED_BY[code].isdisjoint(ran_as) for code, ran_as in conditions)


def shortfall(obligation_mw: Decimal, covered: Cover, capacity_price: Decimal, terms: Edition) -> list[Charge]:
    """Capacity that was sold but could not be called on."""
    missing = max(obligation_mw - covered.offered_mw, ZERO)
    excused = min(missing, covered.grid_mw)
    parts = (((missing - excused) * QUARTER_HOURS, SHORTFALL_FACTOR), (excused * QUARTER_HOURS, GRID_FACTOR))
    return charges_of(Kind.SHORTFALL, parts, capacity_price, terms)


def undelivered(order: Profile, *, confirmed: bool, delivered_mw: Decimal | None) -> Profile:
    """The part of an order that failed: all of a refused or unanswered one, and none where nothing was measured."""
    if not confirmed:
        return order
    reached = order.mw if delivered_mw is None else min(max(delivered_mw, ZERO), order.mw)
    return replace(order, mw=order.mw - reached)


def non_delivery(
    quarter: datetime, failed: Iterable[Profile], obligation_mw: Decimal, capacity_price: Decimal, terms: Edition
) -> list[Charge]:
    """For the `undelivered` parts of all orders in the quarter. Those that run at once share the one obligation."""
    parts = zip(split_at(obligation_mw, quarter, failed), (NON_DELIVERY_FACTOR, UNAWARDED_FACTOR), strict=True)
    return charges_of(Kind.NON_DELIVERY, parts, capacity_price, terms)


def split_at(mw: Decimal, quarter: datetime, failed: Iterable[Profile]) -> tuple[Decimal, Decimal]:
    """The quarter's MWh that lie within `mw`, and beyond it."""
    blocks = [(max(part.start, quarter), min(part.end, quarter + QUARTER), part.mw) for part in failed]
    edges = sorted({edge for start, end, _mw in blocks if start < end for edge in (start, end)})
    within = beyond = Fraction(0)
    for since, until in pairwise(edges):
        missing = sum((level for start, end, level in blocks if start <= since < end), ZERO)
        within += Fraction(min(missing, mw)) * hours(until - since)
        beyond += Fraction(max(missing - mw, ZERO)) * hours(until - since)
    return rounded_mwh(within), rounded_mwh(beyond)


def charges_of(
    kind: Kind, parts: Iterable[tuple[Decimal, Figure[Decimal]]], price: Decimal, terms: Edition
) -> list[Charge]:
    return [Charge(kind, -mwh, price, terms[factor], terms.article(factor)) for mwh, factor in parts if mwh]
