"""The `need` and `delivery` tables."""

from portal.reading import Column, Layout, choice, direction, number, register, text, zone
from portal.reading.limits import MAX_PERIODS
from portal.rules.markettime import QUARTER
from portal.rules.products import Product
from portal.rules.refusals import gettext_noop

LARGEST_MW = 99_999
_WHEN = {"start": "2026-11-04 10:00", "end": "2026-11-04 10:15"}

NEED = register(
    Layout(
        "need",
        (
            Column("zone", zone(), label=gettext_noop("Bidding zone, such as NO1")),
            Column(
                "mw",
                number(1, -LARGEST_MW, LARGEST_MW),
                label=gettext_noop("MW to activate; positive is upward"),
                article="64(1)",
            ),
        ),
        period=QUARTER,
        key=("zone",),
        limit=MAX_PERIODS,
        examples=({"zone": "NO1", **_WHEN, "mw": "120"}, {"zone": "NO2", **_WHEN, "mw": "-35.5"}),
    )
)

DELIVERY = register(
    Layout(
        "delivery",
        (
            Column("station_group", text(), label=gettext_noop("The station group's code")),
            Column(
                "product",
                choice((Product.AFRR, Product.MFRR, Product.MFRR_D)),
                label=gettext_noop("aFRR, mFRR or mFRR-D"),
            ),
            Column("direction", direction(), label=gettext_noop("up or down")),
            Column(
                "mw",
                number(3, 0, LARGEST_MW),
                label=gettext_noop("MW really delivered, without sign: the level reached, or for aFRR the mean"),
            ),
        ),
        period=QUARTER,
        key=("station_group", "product", "direction"),
        limit=MAX_PERIODS,
        examples=({"station_group": "NOKG90901", "product": "mFRR", "direction": "up", **_WHEN, "mw": "38.5"},),
    )
)
