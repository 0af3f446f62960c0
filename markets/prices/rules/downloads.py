"""The tables of ENTSO-E, Nord Pool, eSett and Svenska kraftnät, rewritten into the columns zone, start, end and price.

The headings keep their units and time zones, and the rows their numbers, so the reader judges both as usual.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from portal.reading.body import split_at
from portal.reading.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from portal.reading.names import folded, words
from portal.reading.source import Cell, Line, Source, as_text, shown
from portal.reading.units import has_foreign_unit
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.zones import ZONES

Rewriter = Callable[[Source, int, Sequence[Cell]], Source | None]  # given the index of a row, and its cells
Rows = Iterator[tuple[int, Sequence[Cell], Sequence[Cell]]]  # the number, the cells under headings, and any beyond

_DASH = re.compile(r"\s[-–]\s")
_ESETT_DIRECTIONS = {"1": "up", "-1": "down", "\u22121": "down", "0": "none"}


def day_ahead_download(source: Source) -> Source | None:
    """None if the table is not a download."""
    return _rewritten(source, _entsoe, partial(_nord_pool, price=["price"]), _svenska_kraftnat)


def imbalance_download(source: Source) -> Source | None:
    return _rewritten(source, _esett, partial(_nord_pool, price=["imbalance", "price"]))


def _rewritten(source: Source, *rewriters: Rewriter) -> Source | None:
    for index, (_, cells) in enumerate(source.lines[: MAX_TITLE_ROWS + 1]):
        for rewriter in rewriters:
            if found := rewriter(source, index, cells[:MAX_COLUMNS]):
                return found
    return None


def _entsoe(source: Source, index: int, headings: Sequence[Cell]) -> Source | None:
    """One column holds both times. The new layout has a column for the zone; the old one has the zone as a heading."""
    period, price = _position(headings, "mtu"), _position(headings, "dayahead", "price")
    if period is None or price is None or _position(headings, "start") is not None:
        return None
    area, currency = _position(headings, "area", "zone"), _position(headings, "currency")
    named = [cell for _, cells in source.lines[: index + 1] for cell in cells[:MAX_COLUMNS] if _is_zone_name(cell)]
    if area is None and not named:
        message = gettext_noop("The download names no zone. Download it again, or add a column Area.")
        raise Refused(Refusal(message, row=source.lines[index][0]))
    headings, rows = _rows(source, index)
    clock = _remark(headings[period])
    header = ["zone", f"start {clock}", f"end {clock}", f"price {_remark(headings[price])}", "currency"]

    def lines() -> Iterator[Line]:
        for number, cells, beyond in rows:
            start, end = [*_DASH.split(as_text(cells[period]), maxsplit=1), ""][:2]
            zone = named[-1] if area is None else cells[area]
            yield number, [zone, start, end, cells[price], "" if currency is None else cells[currency], *beyond]

    return _with(replace(source, spelling=replace(source.spelling, day_first=True)), index, header, lines(), ".")


def _nord_pool(source: Source, index: int, headings: Sequence[Cell], price: list[str]) -> Source | None:
    """A column of prices for each zone, such as "NO1 Price (EUR)" or "NO1 Imbalance Price (EUR)"."""
    start, end = _position(headings, "deliverystart"), _position(headings, "deliveryend")
    if start is None or end is None:
        return None
    zones = {n: zone for n, heading in enumerate(headings) if (zone := _priced_zone(heading, price))}
    if not zones:
        return None
    headings, rows = _rows(source, index)
    unit = next((headings[n] for n in zones if has_foreign_unit(headings[n])), "EUR")
    unused = [shown(heading) for n, heading in enumerate(headings) if n not in (start, end, *zones)]
    message, row = gettext_noop("The column “%(heading)s” is not used."), source.lines[index][0]
    source.warnings += [Refusal(message, {"heading": text}, row=row, column=text) for text in unused if text]
    lines = (
        (number, [zone, cells[start], cells[end], cells[n], *beyond])
        for number, cells, beyond in rows
        for n, zone in zones.items()
    )
    return _with(source, index, ["zone", headings[start], headings[end], f"price {_remark(unit)}"], lines, ".")


def _svenska_kraftnat(source: Source, index: int, headings: Sequence[Cell]) -> Source | None:
    """It has the reader's own columns, but for the end."""
    names = [folded(heading) for heading in headings]
    wanted = ("biddingzone", "starttimeutc", "price", "priceunit")
    if not set(names).issuperset(wanted) or _position(headings, "end") is not None:
        return None
    zone, start, price, unit = map(names.index, wanted)
    rows = _rows(source, index)[1]
    lines = (
        (number, [cells[zone], cells[start], "", cells[price], cells[unit], *beyond]) for number, cells, beyond in rows
    )
    header = ["zone", "start (UTC)", "end", "price", "price_unit"]
    return _with(replace(source, starts_only=True), index, header, lines, ".")


def _esett(source: Source, index: int, headings: Sequence[Cell]) -> Source | None:
    zone, sales = _position(headings, "mba"), _position(headings, "imbalancesalesprice")
    times = (_position(headings, "datetimeutc"), _position(headings, "datetime"))  # UTC has no hour that comes twice
    start = next((n for n in times if n is not None), None)
    if zone is None or sales is None or start is None:
        return None
    purchase, way = _position(headings, "imbalancepurchaseprice"), _position(headings, "dominatingdirection")
    headings, rows = _rows(source, index)
    header = ["zone", f"start {_remark(headings[start])}", "end", f"price {_remark(headings[sales])}", "direction"]

    def lines() -> Iterator[Line]:
        for number, cells, beyond in rows:
            if purchase is not None and cells[purchase] != cells[sales]:
                message = gettext_noop(
                    "The purchase price and the sales price differ, and the terms know only one price."
                )
                raise Refused(Refusal(message, article="97(1)", row=number))
            direction = "" if way is None else as_text(cells[way]).strip()
            yield (
                number,
                [cells[zone], cells[start], "", cells[sales], _ESETT_DIRECTIONS.get(direction, direction), *beyond],
            )

    return _with(replace(source, starts_only=True), index, header, lines(), "")


def _with(source: Source, index: int, header: Sequence[Cell], rows: Iterator[Line], decimal_mark: str) -> Source:
    new = Source.of(chain([(source.lines[index][0], header)], rows))
    return replace(source, lines=new.lines, rest=new.rest, spelling=replace(source.spelling, decimal_mark=decimal_mark))


def _rows(source: Source, index: int) -> tuple[Sequence[Cell], Rows]:
    headings, lines = split_at(source, index)
    width = len(headings)
    return headings, ((number, [*cells, *[""] * (width - len(cells))], cells[width:]) for number, cells in lines)


def _position(headings: Sequence[Cell], *beginnings: str) -> int | None:
    return next((n for n, heading in enumerate(headings) if folded(heading).startswith(beginnings)), None)


def _remark(heading: Cell) -> str:
    """The original heading in brackets, where the reader looks for units and time zones."""
    return "(" + re.sub(r"[][()]", "", shown(heading, 90)) + ")"


def _priced_zone(heading: Cell, price: list[str]) -> str:
    zone, *what = words(heading) or [""]
    return zone.upper() if what[: len(price)] == price and zone.upper() in ZONES else ""


def _is_zone_name(cell: Cell) -> bool:
    return as_text(cell).strip().upper().startswith("BZN|")
