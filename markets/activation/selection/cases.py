"""Builds the case of a run from the stored bids and borders, less what earlier runs have used."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q

from markets.activation.availability import SetAside, set_aside
from markets.activation.bids import book
from markets.activation.bids.book import Bid
from markets.activation.bids.rules.offers import target_of
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Flow, Order
from markets.activation.rules.limits import rank
from markets.prices.models import Border
from portal.rules.markettime import QUARTER, Period, iso
from portal.rules.numbers import CENT, ZERO, plain
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES

Json = dict[str, Any]


class Activation(NamedTuple):
    bid_id: int
    party_id: int
    link: str
    quarter: datetime
    end: datetime
    process: str
    state: str
    mw: Decimal

    @property
    def failed(self) -> bool:
        return self.state in (Order.State.REFUSED, Order.State.UNANSWERED)


@dataclass(frozen=True)
class Quarter:
    """A case, and what it was made from."""

    start: datetime
    case: Json
    bids: dict[int, Bid]  # those in the case
    aside: SetAside
    blocked: dict[int, str]  # for a cause that `aside` does not hold: "failed" or "no-target"
    left_out: list[str]  # zones with a need, but no day-ahead price
    activations: list[Activation]
    need_missing: bool


def build(
    start: datetime,
    needs: Mapping[str, Decimal],
    *,
    direct: bool = False,
    zones: Collection[str] = ZONES,
    product: Product = Product.MFRR,
    period_shift: bool = False,
    reached: int | None = None,
) -> Quarter:
    """Needs every party's data. Bids for period shift alone are in the case only if `period_shift` is set."""
    period = Period(start, start + QUARTER)
    prices = {zone: price for (zone, _start), price in sorted(book.day_ahead(period).items()) if zone in zones}
    every = book.load(book.standing(period).filter(product=product))
    aside = set_aside(every, period, reached=reached)
    bids = [bid for bid in every if bid.offer.zone in prices and (period_shift or not bid.offer.shift_only)]
    activations = _activations(start, bids)
    entries, blocked = _entries(bids, aside, prices, [past for past in activations if past.quarter == start])
    case = {
        "market": "activation",
        "start": iso(start),
        "process": "direct" if direct else "scheduled",
        "zones": [{"id": zone, "need": plain(needs.get(zone, 0)), "day_ahead": plain(prices[zone])} for zone in prices],
        # Closed borders rule out a counter-activation, so that a quarter with no need received buys nothing.
        "borders": _borders(start, prices) if needs else [],
        "bids": list(entries.values()),
        "history": _history(start, activations),
    }
    left_out = sorted(zone for zone, mw in needs.items() if mw and zone not in prices)
    in_case = {bid.id: bid for bid in bids if bid.id in entries}
    return Quarter(start, case, in_case, aside, blocked, left_out, activations, need_missing=not needs)


def _activations(start: datetime, bids: Sequence[Bid]) -> list[Activation]:
    longest = max((max(bid.offer.max_quarters or 0, bid.offer.rest_quarters or 0) for bid in bids), default=0)
    wanted = Q(quarter__gte=start - 2 * QUARTER)
    if longest > 1:  # further back, only durations and rests look
        links = {bid.offer.link for bid in bids if bid.offer.max_quarters or bid.offer.rest_quarters}
        wanted |= Q(bid__link__in=links)
    orders = Order.objects.filter(wanted, quarter__gte=start - max(2, longest + 1) * QUARTER, quarter__lte=start)
    rows = orders.order_by("pk").values_list("bid", "party", "bid__link", "quarter", "end", "process", "state", "mw")
    return [Activation(*row) for row in rows]


def _history(start: datetime, activations: Sequence[Activation]) -> list[Json]:
    """A direct activation that was ended within its own quarter leaves the next one free, as a scheduled one does."""
    return [
        {
            "bid": str(past.bid_id),
            "ago": (start - past.quarter) // QUARTER,
            "process": "direct" if past.end > past.quarter + QUARTER else "scheduled",
            **({"link": f"{past.party_id}:{past.link}"} if past.link else {}),
        }
        for past in activations
        if past.quarter < start and not past.failed and past.process != Process.PERIOD_SHIFT
    ]


def _borders(start: datetime, zones: Collection[str]) -> list[Json]:
    rows = Border.objects.filter(start=start).values_list("from_zone", "to_zone", "atc")
    atc = defaultdict(Decimal, {(a, b): mw for a, b, mw in rows})
    if atc:
        for a, b, mw in Flow.during(start).values_list("from_zone", "to_zone", "mw"):
            atc[a, b] -= mw
            atc[b, a] += mw
    return [
        {"from": a, "to": b, "atc": plain(mw)}
        for (a, b), mw in sorted(atc.items())
        if mw > 0 and a in zones and b in zones
    ]


def _entries(
    bids: Sequence[Bid], aside: SetAside, prices: Mapping[str, Decimal], earlier: Sequence[Activation]
) -> tuple[dict[int, Json], dict[int, str]]:
    used: dict[int, Decimal] = defaultdict(Decimal)
    for past in earlier:
        used[past.bid_id] += ZERO if past.failed else past.mw
    blocked = {past.bid_id: "failed" for past in earlier if past.failed}
    running = {(bid.party_id, bid.offer.group) for bid in bids if used.get(bid.id)}
    targets = _targets(bids)
    suspended = _suspended_prices([bid for bid in bids if bid.id in aside.suspended], prices)
    entries = {}
    for bid in bids:
        offer, taken, left = bid.offer, used.get(bid.id, ZERO), aside.mw(bid)
        begun = (bid.party_id, offer.group) in running
        if (taken and taken >= left) or (offer.exclusive and begun and not taken):
            continue
        price = suspended.get(bid.id, prices[offer.zone] if offer.price is None else offer.price)
        entry: Json = {
            "id": str(bid.id),
            "zone": offer.zone,
            "direction": offer.direction.value,
            "mw": plain((left or offer.mw) - taken),
            "price": plain(price),
        }
        if offer.min_mw and not taken:
            entry["min_mw"] = plain(offer.min_mw)
        if not offer.direct:
            entry["direct"] = False
        if (group := offer.group) and not (offer.inclusive and begun):
            entry[group[0].value] = f"{bid.party_id}:{group[1]}"
        if offer.link:
            entry["link"] = f"{bid.party_id}:{offer.link}"
            entry |= {name: n for name in ("max_quarters", "rest_quarters") if (n := getattr(offer, name))}
        if bid.id in targets:
            entry["conditions"] = targets[bid.id]
            if len(targets[bid.id]) < len(offer.conditions):
                blocked[bid.id] = "no-target"
        if not left or bid.id in blocked:
            entry["blocked"] = True
        entries[bid.id] = entry
    return entries, blocked


def _targets(bids: Sequence[Bid]) -> dict[int, list[Json]]:
    """The conditions of each bid that has any, but for those whose target has been cancelled."""
    dependent = [bid for bid in bids if bid.offer.conditions]
    if not dependent:
        return {}
    start = dependent[0].offer.start
    named = {condition.ref for bid in dependent for condition in bid.offer.conditions}
    earlier = book.load(book.standing(Period(start - 2 * QUARTER, start)).filter(ref__in=named))
    ids = {(bid.party_id, bid.offer.key): bid.id for bid in earlier}
    offers = {party: {b.offer.key: b.offer for b in earlier if b.party_id == party} for party, _key in ids}
    return {
        bid.id: [
            {"bid": str(ids[bid.party_id, target.key]), "code": code}
            for ref, code in bid.offer.conditions
            if (target := target_of(bid.offer, ref, offers.get(bid.party_id, {})))
        ]
        for bid in dependent
    }


def _suspended_prices(bids: Sequence[Bid], day_ahead: Mapping[str, Decimal]) -> dict[int, Decimal]:
    """The day-ahead price (Art. 63(5)). The parts of a multipart bid stand a cent apart, which keeps their order."""
    prices = {}
    parts: dict[tuple[int, str], int] = defaultdict(int)
    for bid in sorted(bids, key=lambda bid: rank(bid.offer)):
        offer = bid.offer
        step = CENT if offer.direction == Direction.UP else -CENT
        prices[bid.id] = day_ahead[offer.zone] + step * parts[bid.party_id, offer.multipart]
        parts[bid.party_id, offer.multipart] += bool(offer.multipart)
    return prices
