"""The `tender-bids` table, which also shapes JSON records."""

from collections.abc import Mapping
from typing import Any

from markets.disturbance.tenders.rules.entry import Offer
from portal.reading import Column, Layout, direction, integer, number, text
from portal.reading.limits import HEAVY_ROWS
from portal.rules.refusals import gettext_noop

MOST = 100_000
LONGEST_MINUTES = 31 * 24 * 60
_FIGURE = number(6, -MOST, MOST)  # finer than the terms allow, so that the refusal can cite them
_EXAMPLE = {"tender": "D-2026-12", "station_group": "NOKG90901", "direction": "up", "deactivation_time": "15"}


def _limit(name: str, label: str) -> Column:
    return Column(name, integer(1, LONGEST_MINUTES), required=False, label=label, article="48(4)(e)")


TENDER_BIDS = Layout(
    "tender-bids",
    (
        Column("id", text(60), label=gettext_noop("Your name for the bid. Sent again, it replaces that tender's bid")),
        Column("tender", text(20), label=gettext_noop("The tender's name, such as D-2026-12")),
        Column("segment", text(40), label=gettext_noop("As the invitation names it"), article="48(4)(d)"),
        Column("station_group", text(60), label=gettext_noop("The station group's code"), article="48(4)(i)"),
        Column("direction", direction(), label=gettext_noop("up or down"), article="48(4)(c)"),
        Column("mw", _FIGURE, label=gettext_noop("Whole MW; 0 withdraws the bid"), article="48(4)(a)"),
        Column("price", _FIGURE, label=gettext_noop("EUR per MW and hour"), article="48(4)(b)"),
        Column("activation_time", integer(0, MOST), label=gettext_noop("Minutes"), article="48(4)(f)"),
        Column("deactivation_time", integer(0, MOST), label=gettext_noop("Minutes"), article="48(4)(g)"),
        Column(
            "min_mw",
            _FIGURE,
            required=False,
            label=gettext_noop("The least that may be accepted; equal to mw if indivisible"),
            article="48(4)(h)",
        ),
        _limit("min_duration", gettext_noop("Shortest activation, in minutes")),
        _limit("max_duration", gettext_noop("Longest unbroken activation, in minutes")),
        _limit("rest", gettext_noop("Rest between activations, in minutes")),
        Column("limit_group", text(60), required=False, label=gettext_noop("Marks bids that share their limits")),
    ),
    key=("tender", "id"),
    limit=HEAVY_ROWS,
    examples=(
        {**_EXAMPLE, "id": "nights", "segment": "weekday nights", "mw": "40", "price": "1.50", "activation_time": "5"},
        {**_EXAMPLE, "id": "furnace", "segment": "weekends", "mw": "25", "price": "0.90", "activation_time": "10"}
        | {"min_mw": "25", "max_duration": "120", "rest": "480"},
    ),
)


def offer_in(values: Mapping[str, Any], row: int) -> Offer:
    named = {name: values.get(name) for name in TENDER_BIDS.names if name != "id"}
    blanks = {
        "tender": values["tender"].upper(),
        "min_mw": values.get("min_mw") or 1,
        "limit_group": values.get("limit_group") or "",
    }
    return Offer(ref=values["id"], row=row, **named | blanks)  # type: ignore[arg-type]
