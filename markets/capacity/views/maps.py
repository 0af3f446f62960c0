"""A day's bids as heat maps: the MW accepted, or those offered while the auction has no result."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.utils.translation import gettext

from markets.obligations.maps import market_name
from portal.access import Request
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.templatetags.portal import num
from portal.web.heat import Row, heat_map
from qualification.names import group_names, marked_up

FIELDS = ("bid__product", "bid__direction", "bid__zone", "bid__group__code", "start", "mw", "accepted_mw")


def of_bids(request: Request, day: date, hours: QuerySet[Any]) -> list[dict[str, Any]]:
    """`hours` are from `queries.hours_of`. Staff see every group, so they get a row for each zone."""
    offered: dict[tuple[str, str], dict[tuple[str, str, datetime], Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    accepted: dict[tuple[str, str], dict[tuple[str, str, datetime], Decimal]] = defaultdict(
        lambda: defaultdict(Decimal)
    )
    for product, direction, zone, code, start, mw, won in hours.order_by().values_list(*FIELDS):
        cell = zone, "" if request.actor.is_staff else code, start
        offered[product, direction][cell] += mw
        if won is not None:
            accepted[product, direction][cell] += won
    names, maps = group_names(), []
    for market in sorted(offered, key=lambda key: (key[0], key[1] != Direction.UP)):
        state = gettext("accepted") if market in accepted else gettext("offered")
        rows = _rows(
            {"day": day, "product": market[0], "direction": market[1]}, offered[market], accepted.get(market), names
        )
        maps.append(heat_map(f"{market_name(*market)}, {state}", day, rows, at=request.at))
    return maps


def _rows(
    wanted: dict[str, Any],
    offered: dict[tuple[str, str, datetime], Decimal],
    accepted: dict[tuple[str, str, datetime], Decimal] | None,
    names: dict[str, str],
) -> Iterable[Row]:
    rows: dict[tuple[str, str], Row] = {}
    note = gettext("%(mw)s MW were offered")
    for (zone, code, start), mw in offered.items():
        if (zone, code) not in rows:
            url = "?" + urlencode(wanted | ({"group": code} if code else {"zone": zone}))
            rows[zone, code] = Row(marked_up(code, names.get(code)), zone, url) if code else Row(zone, "", url)
        row = rows[zone, code]
        row.mw[start] = mw if accepted is None else accepted.get((zone, code, start), ZERO)
        if row.mw[start] != mw:
            row.notes[start] = note % {"mw": num(mw)}
    return rows.values()
