"""Builds the case of a run from the stored bids and borders, less what earlier runs have used."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q

from markets.activation import links
from markets.activation.availability import SetAside, set_aside
from markets.activation.bids import book
from markets.activation.bids.book import Bid
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import EnergyBid, Flow, Order
from markets.activation.rules.limits import rank
from markets.prices.models import Border
from portal.rules.markettime import QUARTER, Period, iso
from portal.rules.numbers import CENT, ZERO, plain
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES

Json = dict[str, Any]


class Activation(NamedTuple):
    bid_id: int
    quarter: datetime
    end: datetime
    process: str
    state: str
    mw: Decimal

    @property
    def failed(self) -> bool:
        return self.state in (Order.State.REFUSED, Order.State.UNANSWERED)

    @property
    def ran_as(self) -> str:
        """What links see of it. A direct activation that was ended within its own quarter leaves the next one free."""
        if self.failed or self.process == Process.PERIOD_SHIFT:
            return ""
        return "direct" if self.end > self.quarter + QUARTER else "scheduled"


@dataclass(frozen=True)
class Quarter:
    """A case, and what it was made from."""

    start: datetime
    case: Json
    bids: dict[int, Bid]  # those in the case
    aside: SetAside
    blocked: dict[int, str]  # for a cause that `aside` does not hold, as a code of `outcomes`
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
    at: datetime | None = None,
    failed: Collection[Order] = (),
) -> Quarter:
    """Needs every party's data. Bids for period shift alone are in the case only if `period_shift` is set.

    The case passes over the providers that left one of `failed` unanswered, and the groups that refused one.
    """
    period = Period(start, start + QUARTER)
    prices = {zone: price for (zone, _start), price in sorted(book.day_ahead(period).items()) if zone in zones}
    every = book.load(book.standing(period).filter(product=product))
    aside = set_aside(every, period, at=at, reached=reached)
    bids = [bid for bid in every if bid.offer.zone in prices and (period_shift or not bid.offer.shift_only)]
    activations = _activations(start, bids)
    history = _history(start, bids, activations)
    linked = {entry["link"] for entry in history if "link" in entry}
    barred = dict.fromkeys(taken_next(start, bids) if direct else (), "taken")
    silent = {order.party_id for order in failed if order.state == Order.State.UNANSWERED}
    unable = {order.bid.group_id for order in failed}
    barred |= {bid.id: "passed-over" for bid in bids if bid.party_id in silent or bid.group_id in unable}
    earlier = [past for past in activations if past.quarter == start]
    entries, blocked = _entries(bids, aside, prices, earlier, linked, barred, direct and product == Product.MFRR)
    case = {
        "market": "activation",
        "start": iso(start),
        "process": "direct" if direct else "scheduled",
        "zones": [{"id": zone, "need": plain(needs.get(zone, 0)), "day_ahead": plain(prices[zone])} for zone in prices],
        # Closed borders rule out a counter-activation, so that a quarter with no need received buys nothing.
        "borders": _borders(start, prices) if needs else [],
        "bids": list(entries.values()),
        "history": history,
    }
    left_out = sorted(zone for zone, mw in needs.items() if mw and zone not in prices)
    in_case = {bid.id: bid for bid in bids if bid.id in entries}
    return Quarter(start, case, in_case, aside, blocked, left_out, activations, need_missing=not needs)


def _activations(start: datetime, bids: Sequence[Bid]) -> list[Activation]:
    longest = max((max(bid.offer.max_quarters or 0, bid.offer.rest_quarters or 0) for bid in bids), default=0)
    wanted = Q(quarter__gte=start - 2 * QUARTER)
    if longest > 1:  # further back, only durations and rests look
        wanted |= Q(party__in={bid.party_id for bid in bids if bid.offer.max_quarters or bid.offer.rest_quarters})
    return activations_of(wanted & Q(quarter__gte=start - max(2, longest + 1) * QUARTER, quarter__lte=start))


def activations_of(wanted: Q) -> list[Activation]:
    rows = Order.objects.filter(wanted).order_by("pk").values_list("bid", "quarter", "end", "process", "state", "mw")
    return [Activation(*row) for row in rows]


def _history(start: datetime, bids: Sequence[Bid], activations: Sequence[Activation]) -> list[Json]:
    """An activation stands once for each link of this quarter that its bid is tied to."""
    ran = [past for past in activations if past.quarter < start and past.ran_as]
    if not ran:
        return []
    named: dict[str, set[str]] = defaultdict(set)
    for ties in map(links.ties, bids):
        for tie in ties:
            named[tie].add(ties[0])
    ordered = book.load(EnergyBid.objects.filter(pk__in={past.bid_id for past in ran}))
    tied = {bid.id: sorted({link for tie in links.ties(bid) for link in named.get(tie, ())}) for bid in ordered}
    return [
        {"bid": str(past.bid_id), "ago": (start - past.quarter) // QUARTER, "process": past.ran_as}
        | ({"link": link} if link else {})
        for past in ran
        for link in tied[past.bid_id] or [""]
    ]


def taken_next(start: datetime, bids: Sequence[Bid]) -> set[int]:
    """A direct activation runs through the next quarter, so it cannot have a resource that is ordered for that."""
    going = Order.objects.filter(quarter=start + QUARTER, state__in=[Order.State.OPEN, Order.State.CONFIRMED])
    busy = {tie for bid in book.load(EnergyBid.objects.filter(pk__in=going.values("bid"))) for tie in links.ties(bid)}
    return {bid.id for bid in bids if not busy.isdisjoint(links.ties(bid))} if busy else set()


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
    bids: Sequence[Bid],
    aside: SetAside,
    prices: Mapping[str, Decimal],
    earlier: Sequence[Activation],
    linked: Collection[str],
    barred: Mapping[int, str],
    runs_on: bool,
) -> tuple[dict[int, Json], dict[int, str]]:
    """With `runs_on`, an order outlasts a scheduled one, so it must keep the bid's minimum and group by itself."""
    used: dict[int, Decimal] = defaultdict(Decimal)
    for past in earlier:
        used[past.bid_id] += ZERO if past.failed else past.mw
    blocked = dict(barred) | {past.bid_id: "failed" for past in earlier if past.failed}
    running = {(bid.party_id, bid.offer.group) for bid in bids if used.get(bid.id)}
    carrying = {past.bid_id for past in earlier if not past.failed and (past.ran_as == "direct" or not runs_on)}
    carried = {(bid.party_id, bid.offer.group) for bid in bids if bid.id in carrying}
    spent = {
        bid.id
        for bid in bids
        if (taken := used.get(bid.id))
        and (taken >= aside.mw(bid) or (bid.id not in carrying and aside.mw(bid) - taken < (bid.offer.min_mw or 0)))
    }
    broken = {(bid.party_id, bid.offer.group) for bid in bids if bid.id in spent and bid.offer.inclusive} - carried
    targets = links.targets(bids)
    suspended = _suspended_prices([bid for bid in bids if bid.id in aside.suspended], prices)
    entries = {}
    for bid in bids:
        offer, taken, left = bid.offer, used.get(bid.id, ZERO), aside.mw(bid)
        together = bid.party_id, offer.group
        if bid.id in spent or together in broken or (offer.exclusive and together in running and not taken):
            continue
        price = suspended.get(bid.id, prices[offer.zone] if offer.price is None else offer.price)
        entry: Json = {
            "id": str(bid.id),
            "zone": offer.zone,
            "direction": offer.direction.value,
            "mw": plain((left or offer.mw) - taken),
            "price": plain(price),
        }
        if offer.min_mw and bid.id not in carrying:
            entry["min_mw"] = plain(offer.min_mw)
        if not offer.direct:
            entry["direct"] = False
        if (group := offer.group) and not (offer.inclusive and together in carried):
            entry[group[0].value] = f"{bid.party_id}:{group[1]}"
        if (link := links.ties(bid)[0]) in linked or offer.link or offer.max_quarters or offer.rest_quarters:
            entry["link"] = link
            entry |= {name: n for name in ("max_quarters", "rest_quarters") if (n := getattr(offer, name))}
        if bid.id in targets:
            entry["conditions"] = [{"bid": str(key), "code": code} for key, code in targets[bid.id]]
            if len(targets[bid.id]) < len(offer.conditions):
                blocked[bid.id] = "no-target"
        if not left or bid.id in blocked:
            entry["blocked"] = True
        entries[bid.id] = entry
    return entries, blocked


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
