"""The table of day-ahead prices, which also takes the publishers' downloads as they are."""

from markets.prices.rules.downloads import day_ahead_download
from markets.prices.rules.publication import from_publication
from portal.reading import Column, Layout, number, register, zone
from portal.reading.limits import MAX_PERIODS
from portal.rules.markettime import QUARTER
from portal.rules.refusals import gettext_noop

DAY_AHEAD = register(
    Layout(
        "day-ahead",
        (
            Column("zone", zone(), label=gettext_noop("Bidding zone, such as NO1")),
            Column("price", number(2, -99_999, 99_999), label=gettext_noop("EUR/MWh")),
        ),
        period=QUARTER,
        key=("zone",),
        examples=(
            {"zone": "NO1", "start": "2026-11-04 10:00", "end": "2026-11-04 10:15", "price": "61.25"},
            {"zone": "NO2", "start": "2026-11-04 10:00", "end": "2026-11-04 11:00", "price": "58.40"},
        ),
        limit=MAX_PERIODS,
        gap="price",
        foreign=day_ahead_download,
        document=from_publication,
    )
)
