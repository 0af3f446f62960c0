"""Heat maps of a day's hours, drawn by `portal/heat_map.html`. Each cell holds its figure, so colour only helps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from math import ceil
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext

from portal.rules.markettime import clock_label, hours
from portal.rules.numbers import ZERO
from portal.templatetags.portal import num

SHADES = 4


@dataclass
class Row:
    name: str
    zone: str = ""
    url: str = ""
    mw: dict[datetime, Decimal] = field(default_factory=lambda: defaultdict(Decimal))  # by hour
    links: dict[datetime, str] = field(default_factory=dict)
    notes: dict[datetime, str] = field(default_factory=dict)  # shown on hover
    faults: set[datetime] = field(default_factory=set)  # these are marked with "!"


def heat_map(title: str, day: date, rows: Iterable[Row], *, at: datetime) -> dict[str, Any]:
    """Rows with a zone stand under that zone's total."""
    starts, by_zone = hours(day), defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.zone, row.name)):
        by_zone[row.zone].append(row)
    every = [row for own in by_zone.values() for row in own]
    most = max((abs(mw) for row in every for mw in row.mw.values()), default=ZERO)
    zones = [
        {
            "total": _drawn(_total(zone, own), starts, ZERO) if zone else None,
            "rows": [_drawn(row, starts, most) for row in own],
        }
        for zone, own in by_zone.items()
    ]
    return {
        "title": title,
        "hours": [(label[:2] + label[5:], n == _now(starts, at)) for n, label in enumerate(map(clock_label, starts))],
        "zones": zones,
        "all": _drawn(_total(gettext("All zones"), every), starts, ZERO) if len(zones) > 1 else None,
        "sum": sum((mw for row in every for mw in row.mw.values()), ZERO),
    }


def _now(starts: list[datetime], at: datetime) -> int:
    return int((at - starts[0]).total_seconds() // 3600)


def _total(name: str, rows: Iterable[Row]) -> Row:
    total = Row(name)
    for row in rows:
        for start, mw in row.mw.items():
            total.mw[start] += mw
    return total


def _drawn(row: Row, starts: list[datetime], most: Decimal) -> Mapping[str, Any]:
    cells = SafeString("".join(_cell(row, start, most) for start in starts))
    return {"name": row.name, "url": row.url, "cells": cells, "sum": sum(row.mw.values(), ZERO)}


def _cell(row: Row, start: datetime, most: Decimal) -> str:
    """Here and not in the template, which would take several times as long over 4,000 cells."""
    if (mw := row.mw.get(start)) is None:
        return "<td></td>"
    shade = "fault" if start in row.faults else f"shade-{ceil(SHADES * abs(mw) / most) if most else 0}"
    text = num(mw) + "!" * (start in row.faults)
    content = format_html('<a href="{}">{}</a>', row.links[start], text) if start in row.links else text
    note = format_html(' title="{}"', row.notes[start]) if start in row.notes else ""
    return f'<td class="{shade}"{note}>{content}</td>'
