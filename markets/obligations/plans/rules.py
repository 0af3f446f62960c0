"""The tables of production plans and system data, and the room that they leave for an obligation."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from portal.reading import Column, Layout, number, text
from portal.reading.limits import MAX_PERIODS
from portal.rules.markettime import QUARTER
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, gettext_noop

_GROUP = Column("station_group", text(60), label=gettext_noop("The station group's code"))
_MW = number(3, -100_000, 100_000)  # negative while pumping or charging
_EXAMPLE = {"station_group": "NOKG90901", "start": "2026-11-04 00:00", "end": "2026-11-05 00:00"}

PRODUCTION_PLANS = Layout(
    "production-plans",
    (_GROUP, Column("mw", _MW, aliases=("plan", "produksjonsplan"), label=gettext_noop("Planned production"))),
    period=QUARTER,
    key=("station_group",),
    limit=MAX_PERIODS,
    examples=(_EXAMPLE | {"mw": "420"},),
)
SYSTEM_DATA = Layout(
    "system-data",
    (
        _GROUP,
        Column("min_mw", _MW, aliases=("pmin",), label=gettext_noop("The least that the group can produce")),
        Column(
            "max_mw",
            _MW,
            aliases=("pmax", "max", "maks", "maks mw", "maksimum", "maximum"),
            label=gettext_noop("The most that the group can produce"),
        ),
        Column("droop", number(2, 0, 100), required=False, aliases=("statikk",), label=gettext_noop("Droop, per cent")),
    ),
    period=QUARTER,
    key=("station_group",),
    limit=MAX_PERIODS,
    examples=(_EXAMPLE | {"min_mw": "80", "max_mw": "950", "droop": "6"},),
)


def check_limits(least: Decimal, most: Decimal) -> Refusal | None:
    if least <= most:
        return None
    message = gettext_noop("The least production, %(least)s MW, is above the most, %(most)s MW")
    return Refusal(message, {"least": plain(least), "most": plain(most)}, "26(2)(b)", column="min_mw")


@dataclass(frozen=True)
class Room:
    up: Decimal
    down: Decimal


def room(plans: Sequence[Decimal], limits: Sequence[tuple[Decimal, Decimal]]) -> Room:
    """How far the group can move from its plan in the tightest of these quarters."""
    pairs = list(zip(plans, limits, strict=True))
    return Room(min(most - plan for plan, (_, most) in pairs), min(plan - least for plan, (least, _) in pairs))
