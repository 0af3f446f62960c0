"""What each quarter of a confirmed order is paid (Art. 72(3)-(5), 63(5) and 79)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

from markets.activation import published
from markets.activation.availability import suspended_bids
from markets.activation.energy.delivered import Part
from markets.activation.energy.rules.payment import energy_charge
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Order, Purpose
from markets.rules.charges import Charge
from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.models import Role
from portal.rules.editions import Edition
from portal.rules.markettime import QUARTER, Period, day_of, day_period
from portal.rules.products import Direction
from portal.rules.refusals import gettext_noop

SHIFT_MARKUP = Option(
    "period_shift_markup",
    gettext_noop("Mark-up for period shift"),
    Decimal(0),
    Role.SETTLEMENT,
    "EUR/MWh",
    "72(5)",
    gettext_noop("The terms leave its size to a separate decision, so it starts at 0."),
)


def charges(parts: Sequence[Part], terms: Edition | None = None) -> Iterator[tuple[Part, Charge | None]]:
    """For the parts of confirmed orders. The charge is None where a price is missing."""
    parts = [part for part in parts if part.order.state == Order.State.CONFIRMED]
    if not parts:
        return
    starts = [start for part in parts for start in (part.quarter, part.order.quarter)]
    span = Period(min(starts), max(starts) + QUARTER)
    suspended, markup = suspended_bids(span), cache(SHIFT_MARKUP.on)

    @cache
    def prices_on(day: date) -> dict[published.Place, published.Prices]:
        return published.prices_in(day_period(day).intersection(span) or span)

    for part in parts:
        order, bid, day = part.order, part.order.bid, day_of(part.quarter)
        as_bid = order.process == Process.DISTURBANCE and bid.pk not in suspended
        prices = None if as_bid else prices_on(day).get((bid.zone, part.quarter))
        charge = energy_charge(
            part.mwh,
            direction=Direction(bid.direction),
            process=Process(order.process),
            bid_price=bid.price,
            mfrr_price=prices.of(bid.direction) if prices else None,
            day_ahead=prices.day_ahead if prices else None,
            terms=terms or terms_for(day),
            suspended=bid.pk in suspended,
            special=order.purpose == Purpose.SYSTEM or not order.in_merit_order,
            shift_markup=markup(day) if order.process == Process.PERIOD_SHIFT else None,
        )
        yield part, charge
