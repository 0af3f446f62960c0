"""The Today page."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext

from markets.activation import cover
from markets.obligations.maps import market_name
from portal.access import PARTICIPANTS, Request, allow
from portal.calendar.clock import terms_for
from portal.rules.markettime import HOUR, QUARTER, day_of, floor
from portal.templatetags.portal import num
from portal.text.wording import sentence
from portal.web.heat import Row, heat_map
from settlement.today.queries import Figures, Today, today


def _cover_map(found: Today, day: date) -> dict[str, Any]:
    """Each hour's obligation, marked where any of its quarters lacks energy bids."""
    rows: dict[tuple[str, str, str], Row] = {}
    for position in sorted(found.positions, key=lambda position: position.gap):
        product, direction, zone = key = position.product, position.direction, position.zone
        if key not in rows:
            rows[key] = Row(f"{zone} {market_name(product, direction)}", url=cover.url(day, product))
        rows[key].mw[hour := floor(position.quarter, HOUR)] = position.mw
        if position.gap:
            rows[key].faults.add(hour)
            rows[key].notes[hour] = gettext("Up to %(mw)s MW lack energy bids") % {"mw": num(position.gap)}
    return heat_map(gettext("Cover: ! marks an hour that lacks energy bids"), day, rows.values(), at=found.at)


def _gaps(found: Today, day: date) -> list[dict[str, Any]]:
    """Those that lie ahead, by product, direction and zone."""
    terms, by_place = terms_for(day), defaultdict(list)
    for position in found.positions:
        if position.gap and position.quarter + QUARTER > found.at:
            by_place[position.product, position.direction, position.zone].append(position)
    return [
        {
            "place": f"{zone} {market_name(product, direction)}",
            "url": cover.url(day, product),
            "first": min(position.quarter for position in own),
            "quarters": len(own),
            "open": sum(cover.is_open(position, terms, found.at) for position in own),
            "mw": max((position.gap for position in own), default=Decimal(0)),
            "cost": cover.cost_of(own, terms),
        }
        for (product, direction, zone), own in sorted(by_place.items())
    ]


def _zones(found: Today) -> list[tuple[str, Figures, list[tuple[str, Figures]]]]:
    by_zone = defaultdict(list)
    for group, figures in found.groups():
        by_zone[group.zone].append((group.code, figures))
    return [(zone, sum((one for _code, one in own), Figures()), own) for zone, own in sorted(by_zone.items())]


@allow(PARTICIPANTS)
def today_page(request: Request) -> HttpResponse:
    day, found = day_of(request.at), today(request.actor.party, request.at)
    context = {
        "title": gettext("Today"),
        "day": day,
        "total": found.total,
        "zones": _zones(found),
        "ungrouped": found.by_group.get(None),
        "orders": found.orders,
        "gaps": _gaps(found, day),
        "maps": [_cover_map(found, day)] if found.positions else [],
        "missing": [sentence(item.message, item.args) for item in found.missing],
    }
    return render(request, "settlement/today.html", context)
