"""Keeps the sums of each published auction and tender."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Model

from markets.oversight.monitoring.examined.base import Examined, Seller
from markets.oversight.monitoring.examined.daily import Daily
from markets.oversight.monitoring.models import ProviderDay, Summed, ZoneDay, ZoneHour
from markets.oversight.monitoring.rules import habits, supply
from portal.rules.numbers import ZERO
from portal.storage import bulk

Row = dict[str, Any]
HOURLY = ("demand", "offered", "imports", "price", "hhi", "rsi", "pivotal")


def _total(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def hourly(auction: Daily) -> Iterator[Row]:
    for node, hour in sorted(auction.market.items()):
        if hour.demand:
            place = {"zone": node.zone, "direction": node.direction, "start": auction.starts[node.hour]}
            yield place | {name: getattr(hour, name) for name in HOURLY}


class _Day:
    """The hours of each zone and direction on one delivery day."""

    def __init__(self, auction: Examined, day: date) -> None:
        self.auction, self.day, times = auction, day, Counter(auction.days[day])
        self.places: dict[tuple[str, str], list[supply.Hour]] = defaultdict(list)
        for node, hour in auction.market.items():
            if times[node.hour]:
                self.places[node.zone, node.direction] += [hour] * times[node.hour]
        self._traded = Counter[str]()
        for direction, n in {node[1:] for node in auction.market}:
            self._traded[direction] += times[n]

    def hours(self, zone: str, direction: str) -> int:
        """In which the zone could sell."""
        return self._traded[direction] if self.auction.has_imports else len(self.places.get((zone, direction), ()))

    def zones(self) -> Iterator[Row]:
        for (zone, direction), hours in self.places.items():
            prices = [hour.price for hour in hours if hour.price is not None]
            indexes = [index for hour in hours if (index := hour.hhi) is not None]
            volumes = ("demand", "offered", "procured", "shortage", "imports")
            yield {name: _total(getattr(hour, name) for hour in hours) for name in volumes} | {
                "day": self.day,
                "zone": zone,
                "direction": direction,
                "hours": self.hours(zone, direction),
                "payment": _total(hour.paid for hour in hours),
                "priced_hours": len(prices),
                "price_sum": _total(prices),
                "highest": max(prices, default=None),
                "offered_hours": len(indexes),
                "hhi_sum": sum(indexes),
                "demand_hours": sum(bool(hour.demand) for hour in hours),
                "pivotal_hours": sum(bool(hour.pivotal) for hour in hours),
                "curve": supply.curve(hours),
            }

    def providers(self) -> Iterator[Row]:
        every = self.auction.qualified(self.day).items()
        qualified = {seller: mw * count for seller, mw in every if (count := self.hours(*seller[1:]))}
        positions: dict[Seller, list[supply.Position]] = {seller: [] for seller in qualified}
        for place, hours in self.places.items():
            for hour in hours:
                for provider, position in hour.providers.items():
                    positions.setdefault((provider, *place), []).append(position)
        for seller, own in positions.items():
            yield dict(zip(("party", "zone", "direction"), seller, strict=True)) | {
                "day": self.day,
                "qualified": qualified.get(seller, ZERO),
                **{name: _total(getattr(one, name) for one in own) for name in ("offered", "asked", "accepted")},
                "highest": max((one.top for one in own), default=None),
                "payment": _total(one.paid for one in own),
                "pivotal_hours": sum(one.is_pivotal for one in own),
            }


def keep(auction: Examined) -> Summed:
    """In place of any that it had."""
    days = [_Day(auction, day) for day in auction.days] if auction.market else []
    tables: dict[type[Model], list[Row]] = {
        ZoneHour: [{"day": auction.day} | row for row in hourly(auction)] if isinstance(auction, Daily) else [],
        ZoneDay: [row for day in days for row in day.zones()],
        ProviderDay: [row for day in days for row in day.providers()],
    }
    profile = habits.profile(auction.market, auction.sent, auction.clock) if days else {}
    about = {"product": auction.product, "stage": auction.stage}
    with transaction.atomic():
        auction.lock()
        fields = {"day": auction.day, "profile": profile, **about}
        summed, is_new = Summed.objects.update_or_create(**auction.source, defaults=fields)
        for model, rows in tables.items():
            if not is_new:
                model.objects.filter(summed=summed).delete()  # type: ignore[attr-defined]
            if rows:
                values = ((summed.pk, *about.values(), *row.values()) for row in rows)
                bulk.insert(model, ("summed", *about, *rows[0]), values)
    return summed
