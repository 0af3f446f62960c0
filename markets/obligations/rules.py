"""What capacity earns, and what aFRR capacity that was not there costs (Art. 28, 30 and 43)."""

from collections.abc import Iterable
from decimal import Decimal

from markets.rules.charges import ONE, Charge, Kind
from portal.reading import Column, Layout, direction, number, text
from portal.reading.limits import MAX_PERIODS
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import QUARTER
from portal.rules.numbers import ZERO
from portal.rules.refusals import gettext_noop

UNIT = "MW·h"
SHORTFALL_FACTOR = Figure(
    "afrr.shortfall_factor", gettext_noop("Factor on aFRR capacity not delivered"), ONE, "", "30(1)", settles=True
)

AVAILABILITY = Layout(
    "availability",
    (
        Column("station_group", text(60), label=gettext_noop("The station group's code")),
        Column("direction", direction(), label=gettext_noop("up or down")),
        Column("mw", number(3, 0, 100_000), label=gettext_noop("aFRR capacity that was really available")),
    ),
    period=QUARTER,
    key=("station_group", "direction"),
    limit=MAX_PERIODS,
    examples=(
        {
            "station_group": "NOKG90901",
            "direction": "up",
            "start": "2026-11-04 08:00",
            "end": "2026-11-04 10:00",
            "mw": "12",
        },
    ),
)


def payment(mw: Decimal, price: Decimal, article: str, note: str = "") -> Charge:
    """For one hour."""
    return Charge(Kind.CAPACITY, mw, price, ONE, article, UNIT, note)


def missing_in_hour(obligation_mw: Decimal, available: Iterable[Decimal | None]) -> Decimal:
    """MW·h over an hour's quarters. One with nothing reported counts as met, and a surplus makes up for no other."""
    return sum((max(ZERO, obligation_mw - mw) for mw in available if mw is not None), ZERO) / 4


def shortfall(missing: Decimal, marginal_price: Decimal, terms: Edition, note: str = "") -> Charge:
    factor, article = terms[SHORTFALL_FACTOR], terms.article(SHORTFALL_FACTOR)
    return Charge(Kind.SHORTFALL, -missing, marginal_price, factor, article, UNIT, note)
