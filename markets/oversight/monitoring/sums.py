"""Keeps the sums of each published auction."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Model

from markets.capacity import gates
from markets.capacity.models import Clearing
from markets.oversight.monitoring.models import ProviderDay, Summed, ZoneDay, ZoneHour
from markets.oversight.monitoring.rules import habits, supply
from markets.oversight.monitoring.stored import Examined
from portal.rules.numbers import ZERO
from portal.storage import bulk

Row = dict[str, Any]
HOURLY = ("demand", "offered", "imports", "price", "hhi", "rsi", "pivotal")


def _total(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def hourly(auction: Examined) -> Iterator[Row]:
    for node, hour in sorted(auction.market.items()):
        if hour.demand:
            place = {"zone": node.zone, "direction": node.direction, "start": auction.starts[node.hour]}
            yield place | {name: getattr(hour, name) for name in HOURLY}


def _by_place(auction: Examined) -> tuple[dict[tuple[str, str], list[supply.Hour]], Counter[str]]:
    """The hours of each zone and direction, and how many were traded in each direction."""
    places = defaultdict(list)
    for node, hour in auction.market.items():
        places[node.zone, node.direction].append(hour)
    return places, Counter(direction for direction, _hour in {node[1:] for node in auction.market})


def _zones(auction: Examined) -> Iterator[Row]:
    places, traded = _by_place(auction)
    for (zone, direction), hours in places.items():
        prices = [hour.price for hour in hours if hour.price is not None]
        indexes = [index for hour in hours if (index := hour.hhi) is not None]
        volumes = ("demand", "offered", "procured", "shortage", "imports")
        yield {name: _total(getattr(hour, name) for hour in hours) for name in volumes} | {
            "zone": zone,
            "direction": direction,
            "hours": traded[direction],
            "payment": _total(hour.procured * hour.price for hour in hours if hour.price),
            "priced_hours": len(prices),
            "price_sum": _total(prices),
            "highest": max(prices, default=None),
            "offered_hours": len(indexes),
            "hhi_sum": sum(indexes),
            "demand_hours": sum(bool(hour.demand) for hour in hours),
            "pivotal_hours": sum(bool(hour.pivotal) for hour in hours),
            "curve": supply.curve(hours),
        }


def _providers(auction: Examined) -> Iterator[Row]:
    places, traded = _by_place(auction)
    qualified: dict[tuple[int, str, str], Decimal] = defaultdict(Decimal)
    for group in auction.groups.values():
        for direction, count in traded.items():
            if mw := group.qualified(auction.product, direction):
                qualified[group.party_id, group.zone, direction] += mw * count
    positions: dict[tuple[int, str, str], list[tuple[supply.Position, Decimal]]] = {key: [] for key in qualified}
    for place, hours in places.items():
        for hour in hours:
            for provider, position in hour.providers.items():
                positions.setdefault((provider, *place), []).append((position, hour.price or ZERO))
    for key, own in positions.items():
        sums = {name: _total(getattr(one, name) for one, _price in own) for name in ("offered", "asked", "accepted")}
        yield dict(zip(("party", "zone", "direction"), key, strict=True)) | {
            "qualified": qualified[key],
            **sums,
            "highest": max((one.top for one, _price in own), default=None),
            "payment": _total(one.accepted * price for one, price in own),
            "pivotal_hours": sum(one.is_pivotal for one, _price in own),
        }


def keep(clearing: Clearing, auction: Examined) -> None:
    """In place of any that it had."""
    tables: dict[type[Model], list[Row]] = {
        ZoneHour: list(hourly(auction)),
        ZoneDay: list(_zones(auction)),
        ProviderDay: list(_providers(auction)),
    }
    profile = habits.profile(auction.market, auction.sent, auction.clock) if auction.market else {}
    with transaction.atomic():
        gates.lock([(auction.day, auction.product)])
        _summed, is_new = Summed.objects.update_or_create(clearing=clearing, defaults={"profile": profile})
        for model, rows in tables.items():
            if not is_new:
                model.objects.filter(clearing=clearing).delete()  # type: ignore[attr-defined]
            if rows:
                values = ((clearing.pk, auction.day, auction.product, *row.values()) for row in rows)
                bulk.insert(model, ("clearing", "day", "product", *rows[0]), values)
