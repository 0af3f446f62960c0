"""FCR's tables. Bids and demand are in legal time; what is reported is in UTC+1 all year (4.1)."""

from collections.abc import Iterator
from dataclasses import replace

from markets.bidding.rules.tables import BESIDE, TO_FILL
from markets.fcr.rules.terms import BIDDING, CURRENCIES, EUR, SEK, STAGES
from portal.reading import Column, Layout, Table, choice, day, number, text, yes_no
from portal.reading.limits import HEAVY_ROWS, MAX_ROWS
from portal.rules.markettime import HOUR, STANDARD
from portal.rules.numbers import plain
from portal.rules.products import Fcr
from portal.rules.refusals import Refusal, gettext_noop
from portal.rules.tsos import section
from portal.rules.zones import EIC
from qualification.units.rules import logs
from qualification.units.rules.terms import CONSUMPTION, PRODUCTION, PRODUCTS, SIDES, ZONES

_SWEDISH = {"FCR-D upp": Fcr.D_UP.value, "FCR-D opp": Fcr.D_UP.value, "FCR-D ned": Fcr.D_DOWN.value}
PRODUCT = Column("product", choice(PRODUCTS, _SWEDISH), label=gettext_noop("FCR-N, FCR-D up or FCR-D down"))
AUCTION = Column("auction", choice(tuple(STAGES)), aliases=("upphandling", "handel"), label=gettext_noop("D-2 or D-1"))
ZONE = Column(
    "zone", choice(ZONES, {EIC[zone]: zone for zone in ZONES}), aliases=("elområde",), label=gettext_noop("SE1 to SE4")
)
SIDE = Column(
    "side",
    choice(SIDES, {"produktion": PRODUCTION, "förbrukning": CONSUMPTION}),
    aliases=("type", "typ", "kind"),
    label=gettext_noop("production or consumption"),
)
_MW = Column("mw", number(1, 0, 10_000), aliases=("volym",))
_DAY = {"start": "2026-11-04 00:00", "end": "2026-11-05 00:00"}
_PLACE = {"product": "FCR-N", "zone": "SE3", "side": "production"}

BIDS = Layout(
    "fcr-bids",
    [
        Column("id", text(), label=gettext_noop("Your name for the bid. Sending it again replaces that day's bid")),
        AUCTION,
        PRODUCT,
        replace(ZONE, article=BIDDING),
        replace(SIDE, article=BIDDING),
        Column(
            "mw",
            number(2, 0, 10_000),
            aliases=("volym",),
            label=gettext_noop("0 withdraws the bid"),
            article=BIDDING,
        ),
        Column("price", number(2, 0, 1_000_000), label=gettext_noop("For each MW and hour"), article=BIDDING),
        Column(
            "currency",
            choice(CURRENCIES, {"€": EUR, "kr": SEK}),
            False,
            EUR,
            ("valuta",),
            gettext_noop("EUR or SEK"),
            BIDDING,
        ),
        Column("block", yes_no(), False, False, ("blockbud",), gettext_noop("Taken in all its hours or in none")),
    ],
    period=HOUR,
    key=("id",),
    period_article=BIDDING,
    limit=HEAVY_ROWS,
    to_fill=TO_FILL,
    beside=BESIDE,
    examples=(
        {"id": "a", "auction": "D-2", **_PLACE, **_DAY, "mw": "2.5", "price": "18", "currency": EUR, "block": "no"},
    ),
)
DEMAND = Layout(
    "fcr-demand",
    [AUCTION, PRODUCT, replace(_MW, label=gettext_noop("For all of Sweden"))],
    period=HOUR,
    key=("auction", "product"),
    examples=({"auction": "D-2", "product": "FCR-N", **_DAY, "mw": "180"},),
)
PLANS = Layout(
    "fcr-plans",
    [PRODUCT, ZONE, SIDE, _MW],
    period=HOUR,
    key=("product", "zone", "side"),
    period_article=section("4.1"),
    examples=({**_PLACE, **_DAY, "mw": "2.5"},),
    timezone=STANDARD,
)


def _unlikely_rates(table: Table) -> Iterator[Refusal]:
    """Some systems write 1 or 0 for a day without a rate."""
    message = gettext_noop(
        "%(rate)s cannot be the SEK for one euro on %(day)s. Leave the rate empty for a day without one"
    )
    for row in table.rows:
        if not 5 <= row["rate"] <= 30:
            yield Refusal(message, {"rate": plain(row["rate"]), "day": row["day"]}, row=row.number, column="rate")


RATES = Layout(
    "fcr-rates",
    [
        Column("day", day(), aliases=("datum",)),
        Column(
            "rate",
            number(6, 0, 100),
            aliases=("kurs", "valutakurs", "SEK", "EUR/SEK"),
            label=gettext_noop("SEK for one euro"),
            unit="sek",
        ),
    ],
    gap="rate",
    check=_unlikely_rates,
    key=("day",),
    examples=({"day": "2026-11-02", "rate": "11.25"},),
)
FREQUENCY = Layout(
    "fcr-frequency",
    [
        replace(logs.TIME, name="start", aliases=("time", *logs.TIME.aliases)),
        replace(
            logs.HZ,
            parser=logs.measure(6, 45, 55),
            label=gettext_noop("A quarter's mean, or a sample within the quarter"),
        ),
    ],
    key=("start",),
    gap="hz",
    limit=MAX_ROWS,
    examples=({"start": "2026-11-04 00:00", "hz": "49.9875"},),
    timezone=STANDARD,
)
PRICES = Layout(
    "fcr-prices",
    [
        ZONE,
        *(
            Column(name, number(2, -100_000, 100_000), label=gettext_noop("EUR/MWh"))
            for name in ("up_price", "down_price")
        ),
    ],
    period=HOUR,
    key=("zone",),
    examples=({"zone": "SE3", **_DAY, "up_price": "61.5", "down_price": "40"},),
    timezone=STANDARD,
)
