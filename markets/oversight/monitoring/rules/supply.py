"""Who offered what in each zone and hour of an auction, and who could not be done without."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_HALF_UP, Decimal
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from markets.capacity.rules.awards import awards, hours_of
from markets.clearing.rules.case import Node, read_case
from portal.rules.numbers import CENT, ZERO, plain

Links = tuple[tuple[int, int, int], ...]  # from a zone's number to another's, and the steps that may pass


class Offer(NamedTuple):
    price: Decimal
    mw: Decimal
    curve: str = ""
    id: str = ""


@dataclass(slots=True)
class Position:
    """One provider in one zone, direction and hour."""

    offers: list[Offer]  # by rising price, each with the MW that it adds
    offered: Decimal
    asked: Decimal
    accepted: Decimal = ZERO
    paid: Decimal = ZERO
    rsi: Decimal | None = None  # none without demand

    @classmethod
    def of(cls, offers: Iterable[Offer]) -> "Position":
        """Only one bid of a curve can be accepted, so each adds no more than it exceeds the cheaper ones by."""
        steps, reached = [], dict[str, Decimal]()
        for offer in sorted(offers):
            if not offer.curve:
                steps.append(offer)
            elif (more := offer.mw - reached.get(offer.curve, ZERO)) > 0:
                steps.append(offer._replace(mw=more))
                reached[offer.curve] = offer.mw
        return cls(steps, sum((step.mw for step in steps), ZERO), sum((step.mw * step.price for step in steps), ZERO))

    @property
    def mean(self) -> Decimal:
        return self.asked / self.offered

    @property
    def top(self) -> Decimal:
        return self.offers[-1].price

    @property
    def marginal(self) -> Decimal:
        """Its price for the last MW that it sold, taking the cheapest first."""
        reached = accumulate(offer.mw for offer in self.offers)
        return next((one.price for one, mw in zip(self.offers, reached, strict=True) if mw >= self.accepted), self.top)

    @property
    def is_pivotal(self) -> bool:
        return self.rsi is not None and self.rsi < 1


@dataclass(slots=True)
class Hour:
    demand: Decimal = ZERO
    imports: Decimal = ZERO
    shortage: Decimal = ZERO
    price: Decimal | None = None  # none where nothing was bought, here or for here
    providers: dict[int, Position] = field(default_factory=dict)

    @property
    def offered(self) -> Decimal:
        return sum((position.offered for position in self.providers.values()), ZERO)

    @property
    def procured(self) -> Decimal:
        return sum((position.accepted for position in self.providers.values()), ZERO)

    @property
    def paid(self) -> Decimal:
        return sum((position.paid for position in self.providers.values()), ZERO)

    @property
    def hhi(self) -> int | None:
        return hhi([position.offered for position in self.providers.values()])

    @property
    def pivotal(self) -> list[int]:
        return sorted(provider for provider, position in self.providers.items() if position.is_pivotal)

    @property
    def rsi(self) -> Decimal | None:
        return min((position.rsi for position in self.providers.values() if position.rsi is not None), default=None)


def hhi(volumes: list[Decimal]) -> int | None:
    """The sum of the squared shares, in per cent."""
    if not (total := sum(volumes, ZERO)):
        return None
    return int((10_000 * sum((mw * mw for mw in volumes), ZERO) / total**2).to_integral_value(ROUND_HALF_UP))


def band(price: Decimal) -> Decimal:
    """Up to two digits, so that a year's supply curve has a few hundred steps."""
    return price.quantize(max(CENT, Decimal(1).scaleb(price.adjusted() - 1)), ROUND_CEILING)


def curve(hours: Iterable[Hour]) -> dict[str, str]:
    """The MW offered in all these periods, by `band` of price, as JSON."""
    found: dict[Decimal, Decimal] = defaultdict(Decimal)
    for offer in (offer for hour in hours for own in hour.providers.values() for offer in own.offers):
        found[band(offer.price)] += offer.mw
    return {plain(price): plain(mw) for price, mw in found.items()}


def mean_curve(curves: Iterable[tuple[int, Mapping[str, str]]]) -> list[tuple[Decimal, Decimal]]:
    """The MW at each price in a mean period, the cheapest first. Each `curve` comes with its number of periods."""
    periods, offered = 0, defaultdict[str, Decimal](Decimal)
    for count, own in curves:
        periods += count
        for price, mw in own.items():
            offered[price] += Decimal(mw)
    return sorted((Decimal(price), mw / periods) for price, mw in offered.items())


def market(case: Mapping[str, Any], result: Mapping[str, Any] | None, owner: Callable[[str], int]) -> dict[Node, Hour]:
    """Each zone with demand or offers, in the hours in which any zone has demand in that direction."""
    grid, step = read_case({**case, "bids": []}), Decimal(case.get("step", 1))
    wanted = {(node.direction, node.hour) for node, steps in grid.demand.items() if steps}
    bought = list(awards(case, result)) if result else []
    wanted |= {(award.direction, award.hour) for award in bought}  # a block may run on past the demand
    found: dict[Node, Hour] = defaultdict(Hour, {n: Hour(steps * step) for n, steps in grid.demand.items() if steps})
    offers: dict[tuple[Node, int], list[Offer]] = defaultdict(list)
    for bid in case["bids"]:
        offer = Offer(Decimal(bid["price"]), Decimal(bid["mw"]), bid.get("curve", ""), bid["id"])
        for hour in hours_of(bid):
            if (bid["direction"], hour) in wanted:
                offers[Node(bid["zone"], bid["direction"], hour), owner(bid["id"])].append(offer)
    for (node, provider), own in offers.items():
        found[node].providers[provider] = Position.of(own)
    # The normal limit: the auction takes any bid, however dear, before it raises one (Art. 14(3)).
    links = defaultdict(list)
    for way, border in grid.borders.items():
        a, b = grid.zones.index(way.source), grid.zones.index(way.target)
        links["up", way.hour].append((a, b, border.normal))
        links["down", way.hour].append((b, a, border.normal))
    for direction, hour in wanted:
        zones = [found.get(Node(zone, direction, hour)) or Hour() for zone in grid.zones]
        residual_supply(zones, tuple(link for link in links[direction, hour] if link[2]), step)
    for award in bought:
        position = found[Node(award.zone, award.direction, award.hour)].providers[owner(award.id)]
        position.accepted, position.paid = position.accepted + award.mw, position.paid + award.mw * award.paid
    if result:
        _add_prices(found, result)
    return dict(found)


def residual_supply(zones: list[Hour], links: Links, step: Decimal) -> None:
    """Another zone can export what its offers exceed its own demand by. A provider is left out in all zones at once."""
    offered = [zone.offered for zone in zones]
    exits = [sum(steps for a, _b, steps in links if a == n) for n in range(len(zones))]

    @cache
    def spare(without: int | None) -> tuple[int, ...]:
        gone = (zone.providers[without].offered if without in zone.providers else ZERO for zone in zones)
        left = (mw - own - zone.demand for mw, own, zone in zip(offered, gone, zones, strict=True))
        return tuple(min(limit, max(0, int(mw / step))) for mw, limit in zip(left, exits, strict=True))

    def imports(into: int, without: int | None) -> Decimal:
        return step * _most_imports(into, (*spare(without)[:into], 0, *spare(without)[into + 1 :]), links)

    for n, zone in enumerate(zones):
        if zone.demand > 0:
            zone.imports = imports(n, None)
            for provider, position in zone.providers.items():
                others = offered[n] - position.offered + imports(n, provider)
                position.rsi = (others / zone.demand).quantize(CENT, ROUND_DOWN)


@lru_cache(maxsize=4096)  # hours and providers often give the same question
def _most_imports(into: int, spare: tuple[int, ...], links: Links) -> int:
    from ortools.graph.python.max_flow import SimpleMaxFlow  # slow to import, and few processes need it

    flow, source = SimpleMaxFlow(), len(spare)
    for arc in (*links, *((source, n, steps) for n, steps in enumerate(spare))):
        flow.add_arc_with_capacity(*arc)
    flow.solve(source, into)
    return int(flow.optimal_flow())


def _add_prices(found: dict[Node, Hour], result: Mapping[str, Any]) -> None:
    for row in result["shortages"]:
        found[Node(row["zone"], row["direction"], row["hour"])].shortage = Decimal(row["mw"])
    for node, hour in found.items():
        if hour.procured or hour.shortage < hour.demand:
            hour.price = Decimal(result["prices"][node.zone][node.direction][node.hour])
