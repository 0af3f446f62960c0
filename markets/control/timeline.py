"""The past and coming hours of each Norwegian zone, and the quarters that will be short."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from markets.activation import cover, published
from markets.activation.availability import set_aside
from markets.activation.bids import book
from markets.activation.bids.rules.market import gate_closes
from markets.activation.bids.rules.offers import EnergyOffer, total_mw
from markets.activation.models import Need
from markets.activation.orders.manual import NATIONAL
from markets.prices.models import Border
from portal.calendar.clock import terms_for
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from portal.rules.zones import NEIGHBOURS
from qualification import register

BEHIND, AHEAD = 2 * HOUR, 6 * HOUR


def _both() -> dict[str, Decimal]:
    return dict.fromkeys(map(str, Direction), ZERO)


@dataclass
class Slot:
    """A zone's quarter. The volumes are MW of mFRR, by direction."""

    zone: str
    start: datetime
    need: Decimal | None = None  # positive is upward
    available: dict[str, Decimal] = field(default_factory=_both)
    owed: dict[str, Decimal] = field(default_factory=_both)
    ordered: dict[str, Decimal] = field(default_factory=_both)
    short: dict[str, Decimal] = field(default_factory=_both)
    outages: int = 0  # station groups that a mark, bottleneck or disconnection limits
    prices: published.Prices | None = None
    takes_bids: bool = False

    def needs(self, direction: str) -> Decimal:
        return max((self.need or ZERO) * (1 if direction == Direction.UP else -1), ZERO)

    @property
    def is_short(self) -> bool:
        return any(self.short.values())


def window(at: datetime) -> Period:
    return Period(floor(at, HOUR) - BEHIND, floor(at, HOUR) + AHEAD)


def slots(at: datetime) -> dict[str, list[Slot]]:
    """By Norwegian zone. Conditions, durations and rests depend on orders to come, so such bids count as available."""
    period = window(at)
    starts = period.starts(QUARTER)
    found = {(zone, start): Slot(zone, start) for zone in NEIGHBOURS for start in starts}
    for zone, start, mw in Need.objects.filter(start__in=starts).values_list("zone", "start", "mw"):
        found[zone, start].need = mw
    for day in sorted({day_of(start) for start in starts}):
        for place, prices in published.prices_in(period.intersection(day_period(day)) or period).items():
            found[place].prices = prices
    for (_carrier, zone, direction, start), holdings in cover.held_by_quarter(period).items():
        found[zone, start].owed[direction] += sum((held.mw for held in holdings), ZERO)
    for order in published.orders_in(period).filter(bid__product=Product.MFRR):
        for start in Period(floor(order.start, QUARTER), order.end + QUARTER).starts(QUARTER):
            if start in period and max(start, order.start) < order.end and not order.failed:
                found[order.bid.zone, start].ordered[order.bid.direction] += order.mw
    _add_bids(found, period, at)
    atc = {
        row[:3]: row[3]
        for row in Border.objects.filter(start__in=starts).values_list("from_zone", "to_zone", "start", "atc")
    }
    for slot in (found[zone, start] for zone in NATIONAL for start in starts if start + QUARTER > at):
        slot.takes_bids = at < gate_closes(Product.MFRR, slot.start, terms_for(day_of(slot.start)))
        for direction in slot.short:
            reachable = ZERO
            for other in (found[zone, slot.start] for zone in NEIGHBOURS[slot.zone]):
                way = (other.zone, slot.zone) if direction == Direction.UP else (slot.zone, other.zone)
                spare = max(other.available[direction] - other.needs(direction), ZERO)
                reachable += min(atc.get((*way, slot.start), ZERO), spare)
            wanted = max(slot.needs(direction) - reachable, slot.owed[direction])
            slot.short[direction] = max(wanted - slot.available[direction], ZERO)
    return {zone: [found[zone, start] for start in starts] for zone in NATIONAL}


def _add_bids(found: dict[tuple[str, datetime], Slot], period: Period, at: datetime) -> None:
    bids = book.load(book.standing(period).filter(product=Product.MFRR))
    aside = set_aside(bids, period, at=at)
    offers: dict[tuple[str, datetime, str, int], list[EnergyOffer]] = defaultdict(list)
    for bid in bids:
        offer = replace(bid.offer, mw=aside.mw(bid)) if bid.id in aside.cuts else bid.offer
        if not offer.shift_only:
            offers[offer.zone, offer.start, offer.direction, bid.party_id].append(offer)
    for (zone, start, direction, _party), own in offers.items():
        found[zone, start].available[direction] += total_mw(own)
    zones = {group.id: group.zone for group in register.groups_on(day_of(at)).values()} if aside.limits else {}
    limited = {
        (limit.group_id, start)
        for limit in aside.limits
        for start in period.starts(QUARTER)
        if limit.group_id in zones and limit.period.intersection(Period(start, start + QUARTER))
    }
    for group_id, start in limited:
        found[zones[group_id], start].outages += 1
