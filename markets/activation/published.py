"""What the activation market hands to other subjects, a delivery day at a time.

Prices and flows are everyone's. The functions that read orders or deliveries see the parties in scope.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from django.db.models import F, Max, Min, QuerySet
from django_scopes import scopes_disabled

from markets.activation.availability import suspended_bids
from markets.activation.bids import book
from markets.activation.energy.rules import profiles
from markets.activation.energy.rules.deductions import QUARTER_HOURS
from markets.activation.energy.rules.profiles import Process, Profile
from markets.activation.models import Delivery, Flow, Order, Purpose, RegulatedPrice, Run
from markets.activation.rules.figures import PRICE_PERIOD, SYSTEM_SETS_PRICE
from markets.settling import Adjustment
from portal.calendar.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import QUARTER, Period, day_of, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from qualification import register

Place = tuple[str, datetime]  # a zone and a quarter
PRICE_SETTING = (Process.SCHEDULED, Process.DIRECT)  # the ordinary processes (Art. 67(5))


@dataclass(frozen=True, slots=True)
class Prices:
    day_ahead: Decimal
    up: Decimal
    down: Decimal
    judgement: str = ""  # staff's reason, where they set a price (Art. 70(4))

    def of(self, direction: str) -> Decimal:
        return self.up if direction == Direction.UP else self.down


@dataclass(slots=True)
class Activated:
    """Confirmed blocks, without sign."""

    # What Art. 96 nets: mFRR for balancing or setting the price, and mFRR-D classed as balancing.
    up_mwh: Decimal = ZERO
    down_mwh: Decimal = ZERO
    # The rest: other system regulation, and period shift.
    other_up_mwh: Decimal = ZERO
    other_down_mwh: Decimal = ZERO
    # The dearest mFRR-D bids classed as balancing (Art. 97(2)).
    disturbance_up_price: Decimal | None = None
    disturbance_down_price: Decimal | None = None


class BestBids(NamedTuple):
    lowest_up: Decimal | None
    highest_down: Decimal | None
    providers: int = 0  # on the side that had fewest


class BorderFlow(NamedTuple):
    from_zone: str
    to_zone: str
    start: datetime  # the quarter of the run
    process: str  # scheduled or direct
    profile: Profile  # its MW and block; a direct one runs on through the next quarter
    ordered_at: datetime
    direction: str  # of a direct run; a scheduled one can have both


def prices(day: date) -> dict[Place, Prices]:
    """The mFRR prices (Art. 67). A zone and quarter without a day-ahead price has none."""
    return prices_in(day_period(day))


def priced_at(quarter: datetime) -> datetime:
    """When a quarter's prices are known: at its end, or at the hour's end under terms with hourly prices."""
    step = terms_for(day_of(quarter))[PRICE_PERIOD]
    return floor(quarter, step) + step


@scopes_disabled()  # a price follows from everyone's orders
def prices_in(period: Period) -> dict[Place, Prices]:
    """For a period within one delivery day. Worked out anew each time, so that a corrected input carries through."""
    terms = terms_for(day_of(period.start))
    step = terms[PRICE_PERIOD]
    found = {place: Prices(price, price, price) for place, price in book.day_ahead(period).items()}
    whole = Period(floor(period.start, step), floor(period.end - QUARTER, step) + step)
    judged = RegulatedPrice.objects.filter(start__gte=whole.start, start__lt=whole.end).order_by("pk")
    for zone, start, direction, price, judgement in (
        *((*marginal, None) for marginal in _marginal_bids(whole, terms)),
        *judged.values_list("zone", "start", "direction", "price", "judgement"),
    ):
        for n in range(step // QUARTER):
            if old := found.get(place := (zone, floor(start, step) + n * QUARTER)):
                up, down = (price, old.down) if direction == Direction.UP else (old.up, price)
                if judgement is None:
                    found[place] = Prices(old.day_ahead, max(up, old.up), min(down, old.down))
                else:
                    found[place] = Prices(old.day_ahead, up, down, judgement)
    return found


def _marginal_bids(period: Period, terms: Edition) -> Iterator[tuple[str, datetime, str, Decimal]]:
    """The zone, quarter, direction and price of the dearest orders, in each zone where they competed (Art. 67(5)).

    Only what was confirmed, gave energy and stood at its own price counts.
    """
    orders = Order.objects.filter(
        quarter__gte=period.start,
        quarter__lt=period.end,
        state=Order.State.CONFIRMED,
        process__in=PRICE_SETTING,
        in_merit_order=True,
        end__gt=F("start"),
    ).exclude(bid__in=suspended_bids(period))
    orders = orders if terms[SYSTEM_SETS_PRICE] else orders.filter(purpose=Purpose.BALANCING)
    dearest = orders.values_list("run", "quarter", "bid__zone", "bid__direction")
    if not (rows := list(dearest.annotate(Max("bid__price"), Min("bid__price")))):
        return
    reaches = dict(Run.objects.filter(pk__in={row[0] for row in rows}).values_list("pk", "reach"))
    for run, start, zone, direction, highest, lowest in rows:
        reach = reaches.get(run, {})  # a bid that staff picked competed in its own zone alone
        if direction == Direction.UP:
            zones, price = [other for other, onward in reach.items() if zone in onward], highest
        else:
            zones, price = reach.get(zone, []), lowest
        yield from ((priced, start, direction, price) for priced in (zone, *zones))


def orders_in(period: Period) -> QuerySet[Order]:
    """Every order whose block or ramps can reach into the period, with its bid."""
    near = Order.objects.filter(quarter__gte=period.start - 3 * QUARTER, quarter__lte=period.end)
    return near.select_related("bid").order_by("pk")


def activated(day: date) -> dict[Place, Activated]:
    """Places where nothing was activated are left out."""
    period, system_counts = day_period(day), terms_for(day)[SYSTEM_SETS_PRICE]
    found: dict[Place, Activated] = defaultdict(Activated)
    suspended = suspended_bids(Period(period.start - 2 * QUARTER, period.end))
    for order in orders_in(period).filter(state=Order.State.CONFIRMED):
        bid, balancing = order.bid, order.purpose == Purpose.BALANCING
        sets_price = order.in_merit_order and system_counts and order.process in PRICE_SETTING
        counts = order.process != Process.PERIOD_SHIFT and (balancing or sets_price)
        for start, mwh in profiles.block_energy(order.profile).items():
            if start not in period:
                continue
            place = found[bid.zone, start]
            name = f"{bid.direction}_mwh" if counts else f"other_{bid.direction}_mwh"
            setattr(place, name, getattr(place, name) + mwh)
            if balancing and bid.product == Product.MFRR_D and bid.price is not None and bid.pk not in suspended:
                name, dearer = f"disturbance_{bid.direction}_price", max if bid.direction == Direction.UP else min
                known = getattr(place, name)
                setattr(place, name, bid.price if known is None else dearer(known, bid.price))
    return dict(found)


def best_bids(day: date) -> dict[Place, BestBids]:
    """Of the bids that were available to each quarter's scheduled run (Art. 98). Places with none are left out."""
    period = day_period(day)
    runs = Run.objects.filter(start__gte=period.start, start__lt=period.end, process=Process.SCHEDULED)

    def price(best: dict[str, Any], side: Direction) -> Decimal | None:
        return Decimal(best[side]) if side in best else None

    return {
        (zone, start): BestBids(price(best, Direction.UP), price(best, Direction.DOWN), best.get("providers", 0))
        for start, zones in runs.values_list("start", "best_bids")
        for zone, best in zones.items()
    }


def adjustments(day: date) -> list[Adjustment]:
    """Per BRP, zone, quarter and product: the ramps of confirmed orders (Art. 71, 84), and aFRR energy (Art. 25)."""
    period = day_period(day)
    groups = cache(lambda on: {group.id: group for group in register.groups_on(on).values()})
    totals: dict[tuple[int, str, datetime, str], Decimal] = defaultdict(Decimal)
    ramp_energy = cache(profiles.ramp_energy)  # many orders share a profile
    for order in orders_in(period).filter(state=Order.State.CONFIRMED):
        bid = order.bid
        # A ramp may cross midnight on a group's first or last day.
        group = groups(day).get(bid.group_id) or groups(day_of(order.quarter)).get(bid.group_id)
        # The ramp goes where the group is metered on this day, also across a change of BRP or zone.
        brp_id, zone = (group.brp_id, group.zone) if group else (bid.party_id, bid.zone)
        for start, mwh in ramp_energy(order.profile).items():
            if start in period:
                totals[brp_id, zone, start, bid.product] += _signed(mwh, bid.direction)
    afrr = afrr_energy(period).order_by().values_list("group", "start", "product", "direction", "mw")
    for group_id, start, product, direction, mw in afrr:
        if group := groups(day).get(group_id):
            totals[group.brp_id, group.zone, start, product] += _signed(mw * QUARTER_HOURS, direction)
    return [Adjustment(*key, mwh) for key, mwh in sorted(totals.items()) if mwh]


def _signed(mwh: Decimal, direction: str) -> Decimal:
    return mwh if direction == Direction.UP else -mwh


def afrr_energy(period: Period) -> QuerySet[Delivery]:
    rows = Delivery.objects.filter(product=Product.AFRR, start__gte=period.start, start__lt=period.end, mw__gt=0)
    return rows.order_by("start", "group", "direction")


@scopes_disabled()  # flows are everyone's, and only their direction is read from the orders
def flows(day: date) -> list[BorderFlow]:
    """As the runs selected them. A direct run of the quarter before the day is included, since it flows into it."""
    period, terms = day_period(day), terms_for(day)
    rows = Flow.objects.filter(run__start__gte=period.start - QUARTER, run__start__lt=period.end).order_by("pk")
    direct = Order.objects.filter(run__in=rows.filter(run__process=Process.DIRECT).values("run"))
    directions = dict(direct.values_list("run", "bid__direction"))
    found = []
    for a, b, mw, run, start, process, at in rows.values_list(
        "from_zone", "to_zone", "mw", "run", "run__start", "run__process", "run__at"
    ):
        profile = profiles.direct(mw, at, terms) if process == Process.DIRECT else profiles.scheduled(mw, start, terms)
        if profile.end > period.start:
            found.append(BorderFlow(a, b, start, process, profile, at, directions.get(run, "")))
    return found
