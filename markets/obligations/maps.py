"""A day's obligations and production plans as heat maps."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext

from markets.obligations.plans.queries import Hour, State
from portal.access import Request, may_ask
from portal.rules.markettime import iso
from portal.rules.products import Direction, Product
from portal.text.wording import word
from portal.web.heat import Row, heat_map
from qualification.names import group_names, marked_up


def market_name(product: str, direction: str) -> str:
    """Sweden's products have their direction in their name."""
    return f"{product} {word(direction)}" if product in list(Product) else word(product)


def of_obligations(request: Request, day: date, owed: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Staff see every group, so they get a row for each zone."""
    is_staff, new_transfer = request.actor.is_staff, reverse("transfer-new")
    names, may_transfer = {} if is_staff else group_names(), may_ask(request.actor, new_transfer, "GET")
    markets: dict[tuple[str, str], dict[str, Row]] = defaultdict(dict)
    moves: dict[tuple[str, str, str], str] = {}
    for one in owed:
        product, direction, code, start = one["product"], one["direction"], one["station_group"], one["start"]
        rows, place = markets[product, direction], one["zone"] if is_staff else code
        if place not in rows:
            wanted = {"day": day, "view": "rows", "product": product, "direction": direction}
            url = "?" + urlencode(wanted | {"zone" if is_staff else "station_group": place})
            rows[place] = Row(place, "", url) if is_staff else Row(marked_up(code, names.get(code)), one["zone"], url)
            moves[product, direction, code] = urlencode(
                {"product": product, "direction": direction, "from_group": code}
            )
        rows[place].mw[start] += one["mw"]
        if may_transfer and not is_staff and start > request.at:
            rows[place].links[start] = f"{new_transfer}?{moves[product, direction, code]}&start={iso(start)}"
    ordered = sorted(markets, key=lambda key: (key[0], key[1] != Direction.UP))
    return [heat_map(market_name(*key), day, markets[key].values(), at=request.at) for key in ordered]


def of_plans(request: Request, day: date, planned: Iterable[Hour]) -> list[dict[str, Any]]:
    names, rows = group_names(), dict[str, Row]()
    for hour in planned:
        if hour.plan_mw is not None:
            code = hour.station_group
            row = rows.get(code) or rows.setdefault(code, Row(marked_up(code, names.get(code))))
            row.mw[hour.start] = hour.plan_mw
            if hour.state == State.TIGHT:
                row.faults.add(hour.start)
                row.notes[hour.start] = hour.verdict
    return [heat_map(gettext("Production plan"), day, rows.values(), at=request.at)] if rows else []
