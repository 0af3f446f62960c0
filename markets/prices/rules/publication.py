"""ENTSO-E's price document (A44), rewritten into the columns zone, start, end and price. A row is a line of the XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice, pairwise
from typing import Any

from lxml.etree import _Element as Element

from portal.reading import Parser, instant, integer
from portal.reading.limits import MAX_ROWS, too_many_rows
from portal.reading.source import Line, Source, Spelling, shown
from portal.reading.xml import local_name, parse_xml
from portal.rules.markettime import iso
from portal.rules.refusals import Refusal, Refused, gettext_noop

ROOT = "Publication_MarketDocument"
PRICE_DOCUMENT = "A44"
DAY_AHEAD_CONTRACT = "A01"
EVERY_POINT, CHANGES_ONLY = "A01", "A03"
_RESOLUTION = re.compile(r"PT(15|30|60)M|PT1H")


def from_publication(data: bytes) -> Source:
    root = parse_xml(data)
    if local_name(root) == "Acknowledgement_MarketDocument":
        message = gettext_noop("The document holds no prices. Its sender says: %(reason)s")
        raise _refused(root, message, reason=shown(_text(root, "Reason", "text"), 200))
    if local_name(root) != ROOT or _text(root, "type") != PRICE_DOCUMENT:
        raise _refused(root, gettext_noop("The document is not a price document (type A44) from ENTSO-E."))
    every = root.findall("{*}TimeSeries")
    day_ahead = [
        series for series in every if _text(series, "contract_MarketAgreement.type") in ("", DAY_AHEAD_CONTRACT)
    ]
    if not day_ahead:
        raise _refused(root, gettext_noop("The document has no day-ahead series (contract type A01)."))
    lines = list(islice((line for series in day_ahead for line in _series(series)), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise too_many_rows()
    source = Source([(1, ["zone", "start", "end", "price"]), *lines], spelling=Spelling(decimal_mark="."))
    if others := len(every) - len(day_ahead):
        message = gettext_noop("Series that are not day-ahead prices are left out: %(count)s.")
        source.warnings.append(Refusal(message, {"count": others}))
    return source


def _series(series: Element) -> Iterator[Line]:
    unit = f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name') or 'MWH'}"
    if unit.upper() != "EUR/MWH":
        raise _refused(series, gettext_noop("The prices are in %(unit)s. They must be in EUR/MWh."), unit=shown(unit))
    curve = _text(series, "curveType") or EVERY_POINT
    if curve not in (EVERY_POINT, CHANGES_ONLY):
        raise _refused(series, gettext_noop("The curve type is %(curve)s. It must be A01 or A03."), curve=shown(curve))
    zone = _text(series, "in_Domain.mRID")
    for period in series.iterfind("{*}Period"):
        for point, start, end in _points(period, holds=curve == CHANGES_ONLY):
            yield point.sourceline or 1, [zone, iso(start), iso(end), _text(point, "price.amount")]


def _points(period: Element, *, holds: bool) -> Iterator[tuple[Element, datetime, datetime]]:
    """With `holds`, a point lasts until the next one or the end of the period."""
    start: datetime = _value(period, instant(), "timeInterval", "start")
    end: datetime = _value(period, instant(), "timeInterval", "end")
    if not (resolution := _RESOLUTION.fullmatch(text := _text(period, "resolution"))):
        message = gettext_noop("The resolution is “%(value)s”. It must be PT15M, PT30M or PT60M.")
        raise _refused(period, message, value=shown(text))
    step = timedelta(minutes=int(resolution[1] or 60))
    count, rest = divmod(end - start, step)
    if count < 1 or rest:
        raise _refused(period, gettext_noop("The period must end a whole number of steps after its start."))
    position = integer(1, count)
    points = [(_value(point, position, "position"), point) for point in period.iterfind("{*}Point")]
    following = dict(pairwise([*sorted({at for at, _ in points}), count + 1]))
    for at, point in sorted(points, key=lambda pair: pair[0]):
        yield point, start + (at - 1) * step, start + (following[at] - 1 if holds else at) * step


def _text(element: Element, *path: str) -> str:
    return (element.findtext("/".join("{*}" + name for name in path)) or "").strip()


def _value(element: Element, parser: Parser, *path: str) -> Any:
    try:
        return parser(_text(element, *path))
    except Refused as error:
        raise Refused(replace(error.refusals[0], row=element.sourceline, column=path[-1])) from None


def _refused(element: Element, message: str, **args: object) -> Refused:
    return Refused(Refusal(message, args, row=element.sourceline))
