"""The table of border capacities and costs."""

from collections.abc import Iterator

from portal.reading import Column, Layout, Table, number, zone
from portal.reading.limits import MAX_PERIODS
from portal.rules.markettime import QUARTER
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, gettext_noop
from portal.rules.zones import NEIGHBOURS


def _check(table: Table) -> Iterator[Refusal]:
    for row, (a, b, ntc, atc) in zip(table.numbers, table.cells("from", "to", "ntc", "atc"), strict=True):
        if a == b:
            message = gettext_noop("A border joins two different zones, and this row has %(zone)s twice")
            yield Refusal(message, {"zone": a}, "14(1)", row, "to")
        elif b not in NEIGHBOURS[a]:
            message = gettext_noop("%(zone)s has no border with %(other)s. Its neighbours are %(zones)s")
            yield Refusal(
                message, {"zone": a, "other": b, "zones": ", ".join(sorted(NEIGHBOURS[a]))}, "14(1)", row, "to"
            )
        if atc > ntc:
            message = gettext_noop("The ATC, %(atc)s MW, is a part of the NTC, and cannot be above its %(ntc)s MW")
            yield Refusal(message, {"atc": plain(atc), "ntc": plain(ntc)}, row=row, column="atc")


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
    check=_check,
    limit=MAX_PERIODS,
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
