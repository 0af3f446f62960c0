"""The table of border capacities and costs."""

from portal.reading import Column, Layout, number, zone
from portal.rules.markettime import QUARTER
from portal.rules.refusals import gettext_noop

BORDERS = Layout(
    "borders",
    (
        Column("from", zone(), label=gettext_noop("The exporting zone")),
        Column("to", zone(), label=gettext_noop("The importing zone")),
        Column("ntc", number(1, 0, 100_000), label=gettext_noop("MW; a share of it may hold reserves")),
        Column("atc", number(1, 0, 100_000), label=gettext_noop("MW left for balancing energy")),
        Column("cost", number(2, 0, 100_000), label=gettext_noop("EUR per MW and hour of reserving the border")),
    ),
    period=QUARTER,
    key=("from", "to"),
    examples=(
        {
            "from": "NO2",
            "to": "NO1",
            "start": "2026-11-04 00:00",
            "end": "2026-11-05 00:00",
            "ntc": "3500",
            "atc": "400",
            "cost": "0.10",
        },
    ),
)
