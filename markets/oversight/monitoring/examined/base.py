"""What the monitoring asks of an auction or a tender."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import QuerySet

from markets.capacity import trial
from markets.capacity.rules.awards import awards, payment
from markets.capacity.rules.ranges import RECENT_DAYS
from markets.clearing import rules as engine
from markets.clearing.rules.case import Node
from markets.oversight.monitoring.models import Summed
from markets.oversight.monitoring.rules import supply
from markets.oversight.monitoring.rules.habits import Sent
from portal.rules.markettime import DAY, LEGAL, clock_label, hours
from portal.rules.tsos import NORWAY

Seller = tuple[int, str, str]  # a party's id, a zone and a direction


class Totals(NamedTuple):
    payment: Decimal
    shortage: Decimal  # MW·h
    proven: bool


class Examined(ABC):
    """It reads every provider's bids, so it needs a scope that has them all."""

    country = NORWAY
    product: str
    stage = ""  # tells a product's auctions for one day apart
    day: date  # the first of delivery
    case: dict[str, Any]
    result: dict[str, Any] | None
    published_at: datetime | None = None
    source: Mapping[str, Any]  # the field of `Summed` that points at it
    looks_back = RECENT_DAYS * DAY  # for what is usual
    has_imports = True  # so that a zone without demand can sell too

    @abstractmethod
    def bid(self, case_id: str) -> Any: ...

    @abstractmethod
    def earlier_bids(self, zone: str, direction: str) -> QuerySet[Any]:
        """Those of the days that it looks back on, and its own."""

    @abstractmethod
    def qualified(self, day: date) -> Mapping[Seller, Decimal]: ...

    @abstractmethod
    def sellable(self) -> Mapping[tuple[Node, int], Decimal]:
        """What each provider had left to sell."""

    @abstractmethod
    def lock(self) -> None: ...

    def owner(self, case_id: str) -> int:
        return int(self.bid(case_id).party_id)

    @cached_property
    def starts(self) -> Sequence[datetime]:
        return hours(self.day)

    @property
    def labels(self) -> list[str]:
        return [clock_label(start) for start in self.starts]

    @property
    def clock(self) -> Sequence[int | str]:
        """For each hour of the case, what it is compared by from one auction to the next."""
        return [start.astimezone(LEGAL).hour for start in self.starts]

    @property
    def days(self) -> Mapping[date, Sequence[int]]:
        """Each hour of each delivery day, as an hour of the case."""
        return {self.day: range(len(self.starts))}

    @cached_property
    def times(self) -> Counter[int]:
        """How many hours of delivery each hour of the case stands for."""
        return Counter(n for numbers in self.days.values() for n in numbers)

    @cached_property
    def market(self) -> dict[Node, supply.Hour]:
        return supply.market(self.case, self.result, self.owner)

    @cached_property
    def sent(self) -> Sent:
        hourly = self.market.items()
        return {(node, provider): own.offered for node, hour in hourly for provider, own in hour.providers.items()}

    @property
    def earlier(self) -> QuerySet[Summed]:
        recent = (self.day - self.looks_back, self.day - DAY)
        return Summed.standing().filter(product=self.product, stage=self.stage, day__range=recent)

    @cached_property
    def totals(self) -> Totals:
        assert self.result
        return _totals(self.case, self.result)

    def tried(self, case: dict[str, Any]) -> Totals:
        """Had the bids been those of this case."""
        return _totals(case, engine.clear(case, time_limit_s=trial_seconds()))


def trial_seconds() -> float:
    return float(min(settings.AUCTION_TIME_LIMIT_S, trial.LONGEST_WAIT_S))


def _totals(case: dict[str, Any], result: dict[str, Any]) -> Totals:
    return Totals(payment(awards(case, result)), Decimal(result["shortage"]), result["status"] == "optimal")
