"""The tables that the imbalance settlement takes."""

from markets.prices.rules.downloads import imbalance_download
from markets.prices.rules.imbalance import DOWN, NONE, UP
from portal.reading import Column, Layout, Parser, choice, day, number, text, zone
from portal.reading.limits import HEAVY_ROWS, MAX_PERIODS
from portal.reading.source import Cell, Spelling
from portal.rules.markettime import QUARTER
from portal.rules.refusals import gettext_noop
from settlement.imbalance.rules.structure import CONSUMPTION, DIFFERENCE, METERED, PRODUCTION
from settlement.imbalance.rules.trades import BUY, SELL

RAMPING, PERIOD_SHIFT = "ramping", "period-shift"
MOST_MW, MOST_MWH, HIGHEST_PRICE = 100_000, 100_000_000, 1_000_000

_TYPES = {"produksjon": PRODUCTION, "forbruk": CONSUMPTION}
_ZONE = Column("zone", zone())
_TYPE = Column("type", choice(METERED, _TYPES))
_BRP = Column("brp", text(16), label=gettext_noop("The BRP's party code"))
_FOR_BRP = Column("brp", text(16), False, "", label=gettext_noop("Staff name the BRP's party code"))
_GRID_AREA = Column("grid_area", text(40), label=gettext_noop("The grid area's code"))
_REASON = Column("reason", text(200), False, "", aliases=("begrunnelse",), label=gettext_noop("Why; the BRP is told"))
_HOUR = {"start": "2026-11-04 10:00", "end": "2026-11-04 11:00"}


def _counterparty(cell: Cell, spelling: Spelling) -> str:
    """One spelling for each, since it is part of a trade's key."""
    code = str(text(16).read(cell, spelling)).upper()
    return "exchange" if code == "EXCHANGE" else code


TRADES = Layout(
    "trades",
    (
        _ZONE,
        Column("counterparty", Parser(_counterparty), label=gettext_noop("A BRP's party code, or exchange")),
        Column("side", choice((BUY, SELL), {"kjøp": BUY, "salg": SELL, "purchase": BUY, "sale": SELL})),
        Column("mw", number(3, 0, MOST_MW), label=gettext_noop("0 says that there is no trade")),
        _FOR_BRP,
        Column(
            "id", text(60), False, "", aliases=("trade id",), label=gettext_noop("Trades with different ids add up")
        ),
    ),
    period=QUARTER,
    period_article="94",
    key=("brp", "zone", "counterparty", "side"),
    adds="mw",
    limit=MAX_PERIODS,
    examples=({"zone": "NO2", "counterparty": "exchange", "side": "sell", **_HOUR, "mw": "120"},),
)
PLANS = Layout(
    "plans",
    (_ZONE, _TYPE, Column("mw", number(3, 0, MOST_MW))),
    period=QUARTER,
    period_article="94",
    key=("zone", "type"),
    limit=MAX_PERIODS,
    examples=({"zone": "NO2", "type": "production", **_HOUR, "mw": "120"},),
)
STRUCTURE = Layout(
    "structure",
    (
        Column("retailer", text(60), aliases=("kraftleverandør",), label=gettext_noop("The market participant")),
        _GRID_AREA,
        _ZONE,
        Column("type", choice((*METERED, DIFFERENCE), _TYPES | {"differanse": DIFFERENCE})),
        Column("valid_from", day(), aliases=("gyldig fra",), label=gettext_noop("The first day")),
        Column("valid_until", day(), False, aliases=("gyldig til",), label=gettext_noop("The first day without")),
        _FOR_BRP,
    ),
    key=("brp", "retailer", "grid_area", "type", "valid_from"),
    limit=2 * HEAVY_ROWS,
    examples=(
        {
            "retailer": "Lyspunkt Demo AS",
            "grid_area": "DEMO-1",
            "zone": "NO2",
            "type": "consumption",
            "valid_from": "2026-11-04",
        },
    ),
)
METERING = Layout(
    "metering",
    (
        _BRP,
        _ZONE,
        _TYPE,
        Column("mwh", number(6, 0, MOST_MWH), label=gettext_noop("The row's total, split evenly over its quarters")),
        Column("grid_area", text(40), False, "", label=gettext_noop("Without it, the row is for the whole zone")),
        _REASON,
    ),
    period=QUARTER,
    period_article="94",
    key=("brp", "zone", "type", "grid_area"),
    total="mwh",
    limit=MAX_PERIODS,
    examples=({"brp": "9999909919920", "zone": "NO2", "type": "production", **_HOUR, "mwh": "118.4"},),
)
RAMPING_TABLE = Layout(
    "ramping",
    (
        _BRP,
        _ZONE,
        Column("mwh", number(6, -MOST_MWH, MOST_MWH), label=gettext_noop("The row's total; upward is positive")),
        Column("service", choice((RAMPING, PERIOD_SHIFT)), False, RAMPING),
        _REASON,
    ),
    period=QUARTER,
    period_article="94",
    key=("brp", "zone", "service"),
    total="mwh",
    limit=MAX_PERIODS,
    examples=({"brp": "9999909919920", "zone": "NO2", **_HOUR, "mwh": "-2.5"},),
)
AREA_EXCHANGE = Layout(
    "area-exchange",
    (
        _GRID_AREA,
        Column("mwh", number(6, -MOST_MWH, MOST_MWH), label=gettext_noop("The row's total; net import is positive")),
        _REASON,
    ),
    period=QUARTER,
    period_article="94",
    key=("grid_area",),
    total="mwh",
    limit=MAX_PERIODS,
    examples=({"grid_area": "DEMO-1", **_HOUR, "mwh": "41.2"},),
)
PUBLISHED = Layout(
    "imbalance-prices",
    (
        _ZONE,
        Column("price", number(2, -HIGHEST_PRICE, HIGHEST_PRICE), aliases=("published", "imbalance price")),
        Column("direction", choice((UP, DOWN, NONE), {"opp": UP, "ned": DOWN, "ingen": NONE}), False, ""),
    ),
    period=QUARTER,
    period_article="94",
    key=("zone",),
    gap="price",
    rare=True,
    limit=MAX_PERIODS,
    foreign=imbalance_download,
    examples=({"zone": "NO2", **_HOUR, "price": "61.50", "direction": "up"},),
)
