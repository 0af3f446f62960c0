"""Hours in which a provider bid unlike itself when it mattered, and the case as it would have been otherwise."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from statistics import median
from typing import Any, NamedTuple

from markets.capacity.rules.awards import hours_of
from markets.clearing.rules.case import Node
from markets.oversight.monitoring.rules.habits import Habits, Prices, Sent, middle
from markets.oversight.monitoring.rules.supply import Hour, Position
from portal.rules.numbers import ZERO, cents, money, plain

ONE = Decimal(1)
LEAST_PEERS = 3  # so many others must have moved for it to be the market that did
LEAST_PRICE = Decimal(1)  # a step up from a few cents is no jump


@dataclass(frozen=True)
class Thresholds:
    jump: Decimal  # times the provider's usual price
    dear: Decimal  # times the zone's usual price
    withheld: Decimal  # the share of its usual MW that is missing


class Sign(NamedTuple):
    """One such hour, with its figures."""

    hour: int
    price: Decimal | None
    usual_price: Decimal | None
    shortage: Decimal
    rsi: Decimal | None
    offered: Decimal
    usual_offered: Decimal | None
    withheld: Decimal
    mean: Decimal | None
    top: Decimal | None
    usual_mean: Decimal
    usual_top: Decimal
    repriced: bool


@dataclass(frozen=True)
class Suspect:
    provider: int
    zone: str
    direction: str
    signs: list[Sign]
    guess: Decimal  # EUR; it only decides which ones get a trial first


def _rise(own: Position, usual: Prices) -> Decimal:
    """Its mean tells of all its bids, and its highest of a last few MW that may set the price."""
    return max(own.mean / max(usual.mean, LEAST_PRICE), own.top / max(usual.top, LEAST_PRICE))


class _Auction:
    def __init__(self, market: Mapping[Node, Hour], habits: Habits) -> None:
        self.together: dict[tuple[str, int], list[tuple[Node, int, Position]]] = defaultdict(list)
        for node, hour in market.items():
            self.together[node.direction, node.hour] += [(node, *item) for item in hour.providers.items()]
        self.usual = cache(habits.prices)

    def _others(self, node: Node, provider: int) -> Iterator[tuple[Node, int, Position]]:
        return (row for row in self.together[node.direction, node.hour] if row[1] != provider)

    def yardstick(self, node: Node, provider: int, zone_price: Decimal | None) -> Prices | None:
        """A newcomer is held to the zone's usual price, and in a new zone to what the others there ask."""
        if found := self.usual(node, provider) or (zone_price is not None and Prices(zone_price, zone_price)):
            return found
        return middle(Prices(own.mean, own.top) for place, _other, own in self._others(node, provider) if place == node)

    def market_rise(self, node: Node, provider: int) -> Decimal:
        """When water or fuel is dear, everyone's price rises."""
        rises = {
            other: _rise(own, usual)
            for place, other, own in self._others(node, provider)
            if (usual := self.usual(place, other))
        }
        return max(ONE, median(rises.values())) if len(rises) >= LEAST_PEERS else ONE


def suspects(
    market: Mapping[Node, Hour],
    sent: Sent,
    habits: Habits,
    sellable: Callable[[Node, int], Decimal],
    limits: Thresholds,
) -> list[Suspect]:
    """The likely dearest first."""
    auction, found, guesses = _Auction(market, habits), defaultdict(list), defaultdict[Any, Decimal](Decimal)
    for node, hour in sorted(market.items()):
        usual_price = habits.zone_price(node)
        is_dear = bool(hour.shortage) or (
            usual_price is not None and (hour.price or ZERO) >= limits.dear * max(usual_price, LEAST_PRICE)
        )
        volumes = habits.volumes(node) if is_dear else {}
        for provider in sorted({*volumes, *hour.providers} if is_dear else hour.pivotal):
            if (usual := auction.yardstick(node, provider, usual_price)) is None:
                continue
            own, offered = hour.providers.get(provider), sent.get((node, provider), ZERO)
            rise = _rise(own, usual) if own else ZERO
            if not auction.usual(node, provider):  # providers' costs differ, so only what it did to the price counts
                rise = min(rise, (hour.price or ZERO) / max(usual.top, LEAST_PRICE))
                if usual_price is None:  # only its rivals to go by, so the step must be taken twice
                    rise /= limits.jump
            repriced = rise >= limits.jump and rise >= limits.jump * auction.market_rise(node, provider)
            withheld = _withheld(offered, volumes.get(provider, ZERO), limits)
            if withheld:
                withheld = _withheld(offered, min(volumes[provider], sellable(node, provider)), limits)
            if repriced or withheld:
                about = (node.hour, hour.price, usual_price, hour.shortage, own.rsi if own else None)
                mean, top = (cents(own.mean), own.top) if own else (None, None)
                sign = Sign(*about, offered, volumes.get(provider), withheld, mean, top, *usual, repriced)
                found[key := (provider, node.zone, node.direction)].append(sign)
                above = max((hour.price or ZERO) - usual.mean, LEAST_PRICE)
                guesses[key] += above * (withheld + (offered if repriced else ZERO))
    ranked = sorted(found, key=guesses.__getitem__, reverse=True)
    return [Suspect(*key, found[key], guesses[key]) for key in ranked]


def _withheld(offered: Decimal, expected: Decimal, limits: Thresholds) -> Decimal:
    missing = (expected - offered) // 1
    return missing if missing > 0 and missing >= limits.withheld * expected else ZERO


def as_usual(case: Mapping[str, Any], suspect: Suspect, owner: Callable[[str], int]) -> dict[str, Any]:
    """With the provider's prices brought down to its usual ones, and what it withheld offered at its usual mean."""
    place = {"zone": suspect.zone, "direction": suspect.direction}
    own = [bid for bid in case["bids"] if place.items() <= bid.items() and owner(bid["id"]) == suspect.provider]
    prices: dict[str, Decimal] = {}
    for sign in (sign for sign in suspect.signs if sign.repriced):
        for key, price in _brought_down([bid for bid in own if sign.hour in hours_of(bid)], sign):
            prices[key] = max(price, prices.get(key, ZERO))  # a block has one price for all its hours
    bids = [bid | {"price": money(prices[bid["id"]])} if bid["id"] in prices else bid for bid in case["bids"]]
    bids += [
        {"id": f"withheld {sign.hour}", **place, "hour": sign.hour}
        | {"mw": plain(sign.withheld), "price": money(sign.usual_mean)}
        for sign in suspect.signs
        if sign.withheld
    ]
    return {**case, "bids": bids}


def _brought_down(bids: Sequence[Mapping[str, Any]], sign: Sign) -> Iterator[tuple[str, Decimal]]:
    capped = [(bid["id"], Decimal(bid["mw"]), min(Decimal(bid["price"]), sign.usual_top)) for bid in bids]
    mean = sum((mw * price for _id, mw, price in capped), ZERO) / sum((mw for _id, mw, _price in capped), ZERO)
    scale = sign.usual_mean / mean if mean > sign.usual_mean else ONE
    return ((key, cents(price * scale)) for key, _mw, price in capped)
