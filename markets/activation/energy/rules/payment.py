"""What activated energy is paid (Art. 72(3)-(5), 63(5) and 79)."""

from decimal import Decimal

from markets.activation.energy.rules.profiles import Process
from markets.activation.rules.figures import SYSTEM_SETS_PRICE
from markets.rules.charges import Charge, Kind
from portal.rules.editions import Edition, Figure
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.rules.refusals import gettext_noop

FASTER_MARKUP = Figure(
    "mfrr.energy.faster_markup",
    gettext_noop("Mark-up for faster activation"),
    Decimal(1),
    "EUR/MWh",
    "72(4)",
    settles=True,
)
SPECIAL = gettext_noop("Special regulation, paid at the bid's price. It does not set the hour's mFRR price.")


def energy_charge(
    mwh: Decimal,
    *,
    direction: Direction,
    process: Process,
    bid_price: Decimal | None,
    mfrr_price: Decimal | None,
    day_ahead: Decimal | None,
    terms: Edition,
    suspended: bool = False,
    special: bool = False,
    shift_markup: Decimal | None = ZERO,
) -> Charge | None:
    """One quarter of a block, at that quarter's prices. None if a price that it needs is missing.

    `mwh` has no sign. `shift_markup` is the dated setting of Art. 72(5). `special` is an order for the system's
    sake or outside the merit order.
    """
    note = ""
    sign = 1 if direction == Direction.UP else -1
    if suspended:
        price, article = day_ahead, "79(7)" if process == Process.DISTURBANCE else "63(5)"
    elif process == Process.DISTURBANCE:
        price, article = bid_price, "79(2)"
    else:
        markup, article = {
            Process.FASTER: (terms[FASTER_MARKUP], terms.article(FASTER_MARKUP)),
            Process.PERIOD_SHIFT: (shift_markup, "72(5)"),
        }.get(process, (ZERO, "72(3)"))
        # A bid for period shift alone has no price. The day-ahead price, which bounds every bid, stands in.
        asked = day_ahead if bid_price is None else bid_price
        if asked is None or mfrr_price is None or markup is None:
            return None
        better = max if direction == Direction.UP else min
        price = better(mfrr_price, asked + sign * markup)
        if special and price != mfrr_price and not terms[SYSTEM_SETS_PRICE]:
            note = SPECIAL
    return None if price is None else Charge(Kind.ENERGY, sign * mwh, price, Decimal(1), terms.cite(article), note=note)
