"""What zones have cost and providers have offered lately, by hour of the clock or a tender's segment."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from statistics import median, median_low
from typing import Any, NamedTuple

from markets.clearing.rules.case import Node
from markets.oversight.monitoring.rules.supply import Hour
from portal.rules.numbers import ZERO, cents, money, plain

# {"NO2 up": {"8": {"price": "5.00", "providers": {"12": [MW sent, mean price, highest price]}}}}
Profile = dict[str, dict[str, dict[str, Any]]]
Sent = Mapping[tuple[Node, int], Decimal]  # MW as bid, by provider, before a link or a bottleneck took any out

LEAST_DAYS = 2  # one day makes no habit of a volume


class Prices(NamedTuple):
    mean: Decimal
    top: Decimal


def profile(market: Mapping[Node, Hour], sent: Sent, clock: Sequence[int | str]) -> Profile:
    found: Profile = defaultdict(dict)
    for node, hour in market.items():
        providers = {
            str(provider): [plain(sent.get((node, provider), own.offered)), money(cents(own.mean)), money(own.top)]
            for provider, own in hour.providers.items()
        }
        price = None if hour.price is None else money(hour.price)
        found[f"{node.zone} {node.direction}"][str(clock[node.hour])] = {"price": price, "providers": providers}
    return dict(found)


def middle(prices: Iterable[Prices]) -> Prices | None:
    columns = list(zip(*prices, strict=True))
    return Prices(*(cents(median(column)) for column in columns)) if columns else None


class Habits:
    """Medians over earlier days. A price at an hour that has no history is taken from the other hours."""

    def __init__(self, profiles: Sequence[Profile], clock: Sequence[int | str]) -> None:
        self.profiles, self.clock = profiles, clock

    def _hours(self, node: Node, *, any_hour: bool = False) -> list[dict[str, Any]]:
        days = [one.get(f"{node.zone} {node.direction}", {}) for one in self.profiles]
        if any_hour:
            return [hour for day in days for hour in day.values()]
        return [day[key] for day in days if (key := str(self.clock[node.hour])) in day]

    def zone_price(self, node: Node) -> Decimal | None:
        for any_hour in (False, True):
            if prices := [Decimal(hour["price"]) for hour in self._hours(node, any_hour=any_hour) if hour["price"]]:
                return cents(median(prices))
        return None

    def prices(self, node: Node, provider: int) -> Prices | None:
        for any_hour in (False, True):
            rows = (hour["providers"].get(str(provider)) for hour in self._hours(node, any_hour=any_hour))
            if found := middle(Prices(Decimal(row[1]), Decimal(row[2])) for row in rows if row):
                return found
        return None

    def volumes(self, node: Node) -> dict[int, Decimal]:
        """By provider. A day on which it offered nothing counts as 0."""
        days = [hour["providers"] for hour in self._hours(node)]
        if len(days) < LEAST_DAYS:
            return {}
        return {
            int(provider): median_low(Decimal(day[provider][0]) if provider in day else ZERO for day in days)
            for provider in {provider for day in days for provider in day}
        }
