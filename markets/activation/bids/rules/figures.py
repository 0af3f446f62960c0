"""The figures of the two activation markets (Art. 59-62 and 77-78). The 2024 terms are cited by section."""

from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal

from portal.rules.citations import SECTION_5, in_2025
from portal.rules.editions import Figure
from portal.rules.products import Product
from portal.rules.refusals import gettext_noop
from portal.rules.zones import ZONES

MINUTE = timedelta(minutes=1)

FULL_ACTIVATION = Figure(
    "mfrr.energy.full_activation",
    gettext_noop("Full activation time of mFRR"),
    15 * MINUTE,
    "",
    SECTION_5,
    {"2025": (12.5 * MINUTE, "59(1)(a)")},
)
RESPONSE_TIME = Figure("mfrr.energy.response_time", gettext_noop("Time to answer an order"), 2 * MINUTE, "", "59(1)(b)")
ACTIVATION_STEP = Figure(
    "mfrr.energy.activation_step", gettext_noop("Step of an activation"), Decimal("0.1"), "MW", "64(1)"
)
ONE_PRICE_AN_HOUR = Figure(
    "mfrr.energy.one_price_an_hour",
    gettext_noop("An energy bid keeps its price through the hour"),
    True,
    "",
    "6.3",
    {"2025": (False, "62(1)")},
)
SLOWEST_MFRR_D = Figure(
    "mfrr_d.energy.slowest", gettext_noop("Longest activation time of mFRR-D"), 15 * MINUTE, "", "78(8)"
)
DEFAULT_MFRR_D = Figure(
    "mfrr_d.energy.default_activation",
    gettext_noop("Activation time of mFRR-D where none is stated"),
    5 * MINUTE,
    "",
    "80(3)",
)

_OPENS_EARLY = gettext_noop("Energy bids are taken in the week before")
_PRELIMINARY = gettext_noop("Preliminary deadline for energy bids, the day before")
_GATE = gettext_noop("Gate closure for energy bids, ahead of the period")
_GATE_PERIOD = gettext_noop("Period from whose start gate closure counts")
_PRICE_STEP = gettext_noop("Price step of an energy bid")
_HIGHEST = gettext_noop("Highest price of an energy bid")
_LOWEST = gettext_noop("Lowest price of an energy bid")
_SMALLEST = gettext_noop("Smallest energy bid")
_MW_STEP = gettext_noop("Volume step of an energy bid")
_SMALL_BID = gettext_noop("Smallest size of the one energy bid that may be below the minimum")
_SMALL_BID_ZONES = gettext_noop("Zones where one energy bid may be below the minimum")


@dataclass(frozen=True, kw_only=True)
class BidFigures:
    """mFRR and mFRR-D bids pass the same checks, with their own figures and articles."""

    opens_early: Figure[bool]
    preliminary_deadline: Figure[time]
    gate: Figure[timedelta]
    gate_period: Figure[timedelta]
    price_step: Figure[Decimal]
    highest_price: Figure[Decimal]
    lowest_price: Figure[Decimal]
    smallest: Figure[Decimal]
    mw_step: Figure[Decimal]
    small_bid: Figure[Decimal]
    small_bid_zones: Figure[tuple[str, ...]]
    # The articles of rules that hold no figure.
    binding: str
    up_price: str
    down_price: str
    priced: str
    located: str
    minimum: str
    rest: str
    duration: str
    prequalified: str


MFRR = BidFigures(
    opens_early=Figure(
        "mfrr.energy.opens_early",
        _OPENS_EARLY,
        True,
        "",
        in_2025("61(1)"),
        {"2025": (True, "61(1)"), "2026": (False, "61(1)")},
    ),
    preliminary_deadline=Figure("mfrr.energy.preliminary_deadline", _PRELIMINARY, time(21, 30), "", "61(2)"),
    gate=Figure("mfrr.energy.gate", _GATE, 45 * MINUTE, "", "61(3)"),
    gate_period=Figure(
        "mfrr.energy.gate_period", _GATE_PERIOD, 60 * MINUTE, "", "6.1", {"2025": (15 * MINUTE, "61(3)")}
    ),
    price_step=Figure(
        "mfrr.energy.price_step", _PRICE_STEP, Decimal("0.5"), "EUR/MWh", "6.3", {"2025": (Decimal("0.01"), "62(6)(a)")}
    ),
    highest_price=Figure("mfrr.energy.highest_price", _HIGHEST, Decimal(10000), "EUR/MWh", "62(6)(d)"),
    lowest_price=Figure("mfrr.energy.lowest_price", _LOWEST, Decimal(-10000), "EUR/MWh", "62(6)(e)"),
    smallest=Figure("mfrr.energy.smallest", _SMALLEST, Decimal(10), "MW", "6.4", {"2025": (Decimal(1), "62(7)(a)")}),
    mw_step=Figure("mfrr.energy.mw_step", _MW_STEP, Decimal(1), "MW", "62(7)(a)"),
    small_bid=Figure("mfrr.energy.small_bid", _SMALL_BID, Decimal(5), "MW", "6.4", {"2025": (Decimal(1), "62(7)(a)")}),
    small_bid_zones=Figure(
        "mfrr.energy.small_bid_zones", _SMALL_BID_ZONES, ("NO1", "NO3"), "", "6.4", {"2025": ((), "62(7)(a)")}
    ),
    binding="61(4)",
    up_price="62(6)(b)",
    down_price="62(6)(c)",
    priced="62(4)(b)",
    located="62(4)(f)",
    minimum="62(7)(c)",
    rest="62(10)(a)",
    duration="62(10)(b)",
    prequalified="62(12)",
)

MFRR_D = BidFigures(
    opens_early=Figure("mfrr_d.energy.opens_early", _OPENS_EARLY, False, "", "77(1)"),
    preliminary_deadline=Figure("mfrr_d.energy.preliminary_deadline", _PRELIMINARY, time(21, 30), "", "77(2)"),
    gate=Figure("mfrr_d.energy.gate", _GATE, 45 * MINUTE, "", "77(3)"),
    # The 2025 amendment shows the hour that it struck out of Art. 77(3).
    gate_period=Figure(
        "mfrr_d.energy.gate_period", _GATE_PERIOD, 60 * MINUTE, "", "77(3)", {"2025": (15 * MINUTE, "77(3)")}
    ),
    price_step=Figure("mfrr_d.energy.price_step", _PRICE_STEP, Decimal("0.01"), "EUR/MWh", "78(5)(a)"),
    highest_price=Figure("mfrr_d.energy.highest_price", _HIGHEST, Decimal(10000), "EUR/MWh", "78(5)(d)"),
    lowest_price=Figure("mfrr_d.energy.lowest_price", _LOWEST, Decimal(-10000), "EUR/MWh", "78(5)(e)"),
    smallest=Figure("mfrr_d.energy.smallest", _SMALLEST, Decimal(10), "MW", "78(6)(a)"),
    mw_step=Figure("mfrr_d.energy.mw_step", _MW_STEP, Decimal(1), "MW", "78(6)(a)"),
    small_bid=Figure("mfrr_d.energy.small_bid", _SMALL_BID, Decimal(5), "MW", "78(6)(a)(i)"),
    small_bid_zones=Figure("mfrr_d.energy.small_bid_zones", _SMALL_BID_ZONES, ZONES, "", "78(6)(a)(i)"),
    binding="77(4)",
    up_price="78(5)(b)",
    down_price="78(5)(c)",
    priced="78(4)(b)",
    located="78(4)(h)",
    minimum="78(6)(c)",
    rest="78(9)(a)",
    duration="78(10)",
    prequalified="78(10)",
)

BID_FIGURES = {Product.MFRR: MFRR, Product.MFRR_D: MFRR_D}
