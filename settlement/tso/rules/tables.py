"""The tables that the settlement between TSOs takes."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from portal.reading import Column, Layout, Row, choice, day, direction, instant, number, text, yes_no
from portal.reading.cells import period_end
from portal.reading.limits import HEAVY_ROWS
from portal.rules.markettime import QUARTER
from portal.rules.refusals import Refusal, gettext_noop
from settlement.tso.rules.money import cite
from settlement.tso.rules.netting import Position
from settlement.tso.rules.volumes import DIRECT, NETTING, PROCESSES, SCHEDULED

MOST_MW = HIGHEST_PRICE = 100_000
NAME = text(60)
PRICE = number(6, -HIGHEST_PRICE, HIGHEST_PRICE)
SHARE = number(9, 0, 1)

_PROCESS_NAMES = {"scheduled": SCHEDULED, "mFRR SA": SCHEDULED, "direct": DIRECT, "mFRR DA": DIRECT, "IN": NETTING}
_BORDER = (Column("from", text(20), label=gettext_noop("A zone")), Column("to", text(20), label=gettext_noop("A zone")))
_SPAN = (
    Column("start", instant(), label=gettext_noop("Norwegian time if no offset")),
    Column("end", period_end(), label=gettext_noop("aFRR and netting may be given to the second")),
)
_VALID_FROM = Column("valid_from", day(), aliases=("gyldig fra",), label=gettext_noop("The first delivery day"))
_QUARTER = {"start": "2026-11-04 10:00", "end": "2026-11-04 10:15"}
VALUE_COLUMNS = (
    Column("value_up", PRICE, False, label=gettext_noop("EUR/MWh of avoided upward aFRR; needed with an import")),
    Column("value_down", PRICE, False, label=gettext_noop("EUR/MWh of avoided downward aFRR; needed with an export")),
    Column("region", NAME, False, "", label=gettext_noop("The TSO's optimisation region for aFRR")),
    Column("afrr_demand", number(6), False, label=gettext_noop("In a region: MW, upward positive")),
    Column("afrr_import", number(6), False, label=gettext_noop("In a region: net MW from the aFRR process")),
)

EXCHANGES = Layout(
    "tso-exchanges",
    (
        Column("process", choice(PROCESSES, _PROCESS_NAMES), aliases=("prosess", "product", "produkt")),
        *_BORDER,
        *_SPAN,
        Column("mw", number(6, 0, MOST_MW), label=gettext_noop("The power interchange in this direction")),
        Column("from_price", PRICE, False, label=gettext_noop("The exporting zone's marginal price; not for netting")),
        Column("to_price", PRICE, False, label=gettext_noop("The importing zone's marginal price; not for netting")),
        Column("next_from_price", PRICE, False, label=gettext_noop("Direct mFRR: if the next quarter's differs")),
        Column("next_to_price", PRICE, False, label=gettext_noop("Direct mFRR: if the next quarter's differs")),
        Column("direction", direction(), False, "", label=gettext_noop("Of the product, where its prices differ")),
    ),
    key=("process", "from", "to", "direction", "start"),
    examples=(
        {"process": "aFRR", "from": "NO1", "to": "SE3", **_QUARTER, "mw": "40", "from_price": "50", "to_price": "62.5"},
        {"process": "netting", "from": "SE1", "to": "FI", **_QUARTER, "mw": "24"},
    ),
)
VALUES = Layout(
    "avoided-afrr",
    (Column("tso", NAME), *_SPAN, *VALUE_COLUMNS),
    key=("tso", "start"),
    examples=({"tso": "FI", **_QUARTER, "value_up": "90", "value_down": "25"},),
)
ZONES = Layout(
    "tso-zones",
    (Column("zone", text(20)), Column("tso", NAME), _VALID_FROM),
    key=("zone", "valid_from"),
    examples=({"zone": "DE-LU", "tso": "DE", "valid_from": "2026-01-01"},),
)
KEYS = Layout(
    "sharing-keys",
    (
        *_BORDER,
        _VALID_FROM,
        Column("owner", NAME, aliases=("eier",), label=gettext_noop("A TSO, or another owner of the interconnector")),
        Column("share", SHARE, aliases=("andel",), label=gettext_noop("Of the border's income; they add up to 1")),
        Column("interconnector", NAME, False, "", aliases=("forbindelse",)),
        Column("reason", text(200), False, "", aliases=("begrunnelse",)),
    ),
    key=("from", "to", "valid_from", "interconnector", "owner"),
    limit=HEAVY_ROWS,
    examples=tuple(
        {"from": "SE4", "to": "DK2", "valid_from": "2026-01-01", "owner": owner, "share": share}
        for owner, share in (("SE", "0.4"), ("DK", "0.4"), ("Example Cable AB", "0.2"))
    ),
)
ADJUSTMENTS = Layout(
    "capacity-adjustments",
    (
        *_BORDER,
        Column("tso", NAME, label=gettext_noop("The TSO that asked for the adjustment")),
        Column("requested", yes_no(), False, True, label=gettext_noop("No takes an earlier row back")),
    ),
    period=QUARTER,
    key=("from", "to", "tso"),
    examples=({"from": "NO2", "to": "DK1", "tso": "DK", **_QUARTER},),
)


def region_faults(row: Row) -> Iterator[Refusal]:
    for name in ("afrr_demand", "afrr_import"):
        if row["region"] and row[name] is None:
            message = gettext_noop("A TSO in an optimisation region needs a value for %(name)s")
            yield Refusal(message, {"name": name}, cite("8(11)"), row.number, name)


def position(tso: str, import_mwh: Decimal, export_mwh: Decimal, values: Mapping[str, Any]) -> Position:
    """`values` has the `VALUE_COLUMNS`, or is empty."""
    given = {column.name: values[column.name] for column in VALUE_COLUMNS if values.get(column.name) is not None}
    return Position(tso, import_mwh, export_mwh, **given)
