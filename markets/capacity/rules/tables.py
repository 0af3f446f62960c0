"""The tables of the capacity markets."""

from markets.bidding.rules.tables import BESIDE, TO_FILL
from markets.capacity.rules.terms import MARKETS
from portal.reading import Column, Layout, choice, direction, integer, number, text, yes_no, zone
from portal.reading.limits import HEAVY_ROWS
from portal.rules.markettime import HOUR
from portal.rules.refusals import gettext_noop

MOST_MW = 100_000
MOST_PRICE = 100_000
_PRODUCT = Column("product", choice(list(map(str, MARKETS))), label=gettext_noop("aFRR or mFRR"))
_DIRECTION = Column("direction", direction(), label=gettext_noop("up or down"))


def _label(name: str, label: str) -> Column:
    return Column(name, text(60), required=False, default="", label=label)


def _example(ref: str, product: str, start: str, end: str, mw: str, price: str, **more: str) -> dict[str, str]:
    place = {
        "station_group": "NOKG90901",
        "direction": "up",
        "start": f"2026-11-04 {start}",
        "end": f"2026-11-04 {end}",
    }
    return {"id": ref, "product": product, **place, "mw": mw, "price": price, **more}


# Numbers are read more finely than the terms allow, so that the refusal can cite the product's own article.
CAPACITY_BIDS = Layout(
    "capacity-bids",
    (
        Column("id", text(60), label=gettext_noop("Your name for the bid. Sent again, it replaces that day's bid")),
        _PRODUCT,
        Column("station_group", text(60), label=gettext_noop("The station group's code"), article="9(2)"),
        _DIRECTION,
        Column("mw", number(6, -MOST_MW, MOST_MW), label=gettext_noop("Whole MW; 0 withdraws the bid")),
        Column("price", number(6, -MOST_PRICE, MOST_PRICE), label=gettext_noop("EUR per MW and hour")),
        Column(
            "min_mw",
            number(6, -MOST_MW, MOST_MW),
            required=False,
            label=gettext_noop("The least that may be accepted; equal to mw if indivisible"),
        ),
        Column("block", yes_no(), required=False, default=False, label=gettext_noop("yes: all its hours or none")),
        _label("curve", gettext_noop("Bids with the same label: at most one is accepted in an hour")),
        _label("link", gettext_noop("The same label on an aFRR and an mFRR bid for the same volume")),
        _label("limit_group", gettext_noop("mFRR bids that share a longest duration and a rest")),
        Column("max_duration", integer(1, 168), required=False, label=gettext_noop("Hours"), article="34(2)(e)"),
        Column("rest", integer(1, 168), required=False, label=gettext_noop("Hours"), article="34(2)(e)"),
    ),
    period=HOUR,
    period_article="10(1)",
    key=("id",),
    to_fill=TO_FILL,
    beside=BESIDE,
    limit=2 * HEAVY_ROWS,
    examples=(
        _example("base", "mFRR", "06:00", "22:00", "40", "4.50"),
        _example("whole", "mFRR", "08:00", "12:00", "20", "6.00", min_mw="20", block="yes"),
        _example("fast", "aFRR", "08:00", "10:00", "15", "14.00", link="unit-2"),
        _example("slow", "mFRR", "08:00", "10:00", "15", "5.25", link="unit-2"),
    ),
)

DEMAND = Layout(
    "demand",
    (
        _PRODUCT,
        Column("zone", zone(), label=gettext_noop("Bidding zone, such as NO1"), article="9(1)"),
        _DIRECTION,
        Column("mw", number(0, 0, MOST_MW), label=gettext_noop("Whole MW")),
    ),
    period=HOUR,
    period_article="10(1)",
    key=("product", "zone", "direction"),
    examples=(
        {
            "product": "mFRR",
            "zone": "NO2",
            "direction": "up",
            "start": "2026-11-04 06:00",
            "end": "2026-11-04 22:00",
            "mw": "350",
        },
    ),
)

EXTRA_BIDS = Layout(
    "extra-bids",
    (
        Column("call", integer(1), label=gettext_noop("The call's number, as its page shows it")),
        Column("station_group", text(60), label=gettext_noop("The station group's code"), article="9(2)"),
        Column("mw", number(0, 0, MOST_MW), label=gettext_noop("Whole MW; 0 withdraws the bid")),
        Column("price", number(2, 0, MOST_PRICE), label=gettext_noop("EUR per MW and hour")),
    ),
    key=("call", "station_group"),
    limit=HEAVY_ROWS,
    examples=({"call": "1", "station_group": "NOKG90901", "mw": "20", "price": "17.35"},),
)
