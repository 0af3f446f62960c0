"""A zone's mFRR prices or volumes, as ENTSO-E's Transparency Platform holds them (Art. 69(2))."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple
from uuid import NAMESPACE_URL, uuid5

from markets.documents.rules.codes import DIRECTION_CODES, EIC_SCHEME, IEC, Role
from markets.documents.rules.elements import add, add_interval, new_document, serialise
from markets.documents.rules.header import Party, add_party
from portal.rules.markettime import QUARTER, Period, iso
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.zones import EIC

PLATFORM = Party("10X1001A1001A450", "A32")  # ENTSO-E, as the aggregator of market information
_REALISED, _MFRR, _EVERY_POINT = "A16", "A97", "A01"


class Content(NamedTuple):
    type: str
    units: Mapping[str, str]
    element: str  # of a point


PRICES = Content("A84", {"currency_Unit.name": "EUR", "price_Measure_Unit.name": "MWH"}, "activation_Price.amount")
VOLUMES = Content("A83", {"quantity_Measure_Unit.name": "MWH"}, "quantity")


def write_balancing(
    content: Content, zone: str, values: Mapping[datetime, Mapping[Direction, Decimal]], *, tso: str, at: datetime
) -> bytes:
    """`values` is by quarter, and not empty. The same figures give the same id, and other figures a new one."""
    starts = sorted(values)
    figures = [(iso(start), *(plain(values[start][way]) for way in Direction)) for start in starts]
    root = new_document("Balancing_MarketDocument", IEC + "451-6:balancingdocument:4:1")
    add(root, "mRID", uuid5(NAMESPACE_URL, f"{tso} {content.type} {zone} {figures}").hex)
    add(root, "revisionNumber", "1")
    add(root, "type", content.type)
    add(root, "process.processType", _REALISED)
    add_party(root, "sender", Party(tso, Role.SYSTEM_OPERATOR))
    add_party(root, "receiver", PLATFORM)
    add(root, "createdDateTime", iso(at))
    add(root, "area_Domain.mRID", EIC[zone], scheme=EIC_SCHEME)
    add_interval(root, "period.timeInterval", Period(starts[0], starts[-1] + QUARTER))
    # A quarter without a price ends a series, since some readers take only a series' first period.
    unbroken = groupby(enumerate(starts), lambda pair: pair[1] - pair[0] * QUARTER)
    runs = [[start for _n, start in run] for _key, run in unbroken]
    for number, (direction, run) in enumerate(((way, run) for way in Direction for run in runs), 1):
        series = add(root, "TimeSeries")
        add(series, "mRID", str(number))
        add(series, "businessType", _MFRR)
        add(series, "flowDirection.direction", DIRECTION_CODES[direction])
        for name, unit in content.units.items():
            add(series, name, unit)
        add(series, "curveType", _EVERY_POINT)
        period = add(series, "Period")
        add_interval(period, "timeInterval", Period(run[0], run[-1] + QUARTER))
        add(period, "resolution", "PT15M")
        for position, start in enumerate(run, 1):
            point = add(period, "Point")
            add(point, "position", str(position))
            add(point, content.element, plain(values[start][direction]))
    return serialise(root)
