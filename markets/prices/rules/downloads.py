"""ENTSO-E's and Nord Pool's tables, rewritten into the columns zone, start, end and price.

The headings keep their units and time zones, and the rows their numbers, so the reader judges both as usual.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from portal.reading.body import split_at
from portal.reading.headers import folded, unit_faults, words
from portal.reading.limits import MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS, too_many_rows
from portal.reading.source import Cell, Line, Source, as_text, shown
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.zones import ZONES

_DASH = re.compile(r"\s[-–]\s")


def from_download(source: Source) -> Source | None:
    """None if the table is not a download."""
    for index, (_, cells) in enumerate(source.lines[: MAX_TITLE_ROWS + 1]):
        headings = cells[:MAX_COLUMNS]
        if found := _entsoe(source, index, headings) or _nord_pool(source, index, headings):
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
    lines: list[Line] = [(source.lines[index][0], header)]
    for number, cells, beyond in rows:
        start, end = [*_DASH.split(as_text(cells[period]), maxsplit=1), ""][:2]
        zone = named[-1] if area is None else cells[area]
        lines.append((number, [zone, start, end, cells[price], "" if currency is None else cells[currency], *beyond]))
    return replace(source, lines=lines, spelling=replace(source.spelling, decimal_mark=".", day_first=True))


def _nord_pool(source: Source, index: int, headings: Sequence[Cell]) -> Source | None:
    """A column of prices for each zone, such as "NO1 Price (EUR)"."""
    start, end = _position(headings, "deliverystart"), _position(headings, "deliveryend")
    zones = {n: zone for n, heading in enumerate(headings) if (zone := _priced_zone(heading))}
    if start is None or end is None or not zones:
        return None
    headings, rows = _rows(source, index)
    if len(zones) * len(rows) > MAX_ROWS:
        raise too_many_rows()
    row = source.lines[index][0]
    unit = next((headings[n] for n in zones if unit_faults(headings[n], "price", row)), "EUR")
    lines: list[Line] = [(row, ["zone", headings[start], headings[end], f"price {_remark(unit)}"])]
    for number, cells, beyond in rows:
        lines += [(number, [zone, cells[start], cells[end], cells[n], *beyond]) for n, zone in zones.items()]
    unused = [shown(heading) for n, heading in enumerate(headings) if n not in (start, end, *zones)]
    message = gettext_noop("The column “%(heading)s” is not used.")
    source.warnings += [
        Refusal(message, {"heading": heading}, row=row, column=heading) for heading in unused if heading
    ]
    return replace(source, lines=lines, spelling=replace(source.spelling, decimal_mark="."))


def _rows(source: Source, index: int) -> tuple[Sequence[Cell], list[tuple[int, Sequence[Cell], Sequence[Cell]]]]:
    """The headings, and for each row its number, its cells under them and any cells beyond them."""
    headings, lines = split_at(source, index)
    width = len(headings)
    return headings, [(number, [*cells, *[""] * (width - len(cells))], cells[width:]) for number, cells in lines]


def _position(headings: Sequence[Cell], *beginnings: str) -> int | None:
    return next((n for n, heading in enumerate(headings) if folded(heading).startswith(beginnings)), None)


def _remark(heading: Cell) -> str:
    """The original heading in brackets, where the reader looks for units and time zones."""
    return "(" + re.sub(r"[][()]", "", shown(heading, 90)) + ")"


def _priced_zone(heading: Cell) -> str:
    zone, what = [*words(heading), "", ""][:2]
    return zone.upper() if what == "price" and zone.upper() in ZONES else ""


def _is_zone_name(cell: Cell) -> bool:
    return as_text(cell).strip().upper().startswith("BZN|")
