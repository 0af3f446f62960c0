"""What the activation market hands to other subjects, a delivery day at a time.

Prices and flows are everyone's. The functions that read orders or deliveries see the parties in scope.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.db.models import QuerySet
from django_scopes import scopes_disabled

from markets.activation.bids import book
from markets.activation.energy.rules import profiles
from markets.activation.energy.rules.deductions import QUARTER_HOURS
from markets.activation.energy.rules.profiles import Process, Profile
from markets.activation.models import Delivery, Flow, Order, Purpose, RegulatedPrice, Run
from markets.activation.rules.figures import PRICE_PERIOD, SYSTEM_SETS_PRICE
from markets.settling import Adjustment
from portal.clock import terms_for
from portal.rules.markettime import QUARTER, Period, day_of, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from qualification import register

Place = tuple[str, datetime]  # a zone and a quarter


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


def prices_in(period: Period) -> dict[Place, Prices]:
    """For a period within one delivery day."""
    step = terms_for(day_of(period.start))[PRICE_PERIOD]
    found = {place: Prices(price, price, price) for place, price in book.day_ahead(period).items()}
    last = floor(period.end - QUARTER, step) + step
    rows = RegulatedPrice.objects.filter(start__gte=floor(period.start, step), start__lt=last).order_by("pk")
    values = rows.values_list("zone", "start", "direction", "price", "judgement")
    for zone, start, direction, price, judgement in sorted(values, key=lambda row: bool(row[-1])):
        for n in range(step // QUARTER):
            if old := found.get(place := (zone, floor(start, step) + n * QUARTER)):
                up, down = (price, old.down) if direction == Direction.UP else (old.up, price)
                if judgement:
                    found[place] = replace(old, up=up, down=down, judgement=judgement)
                else:
                    found[place] = Prices(old.day_ahead, max(up, old.up), min(down, old.down))
    return found


def orders_in(period: Period) -> QuerySet[Order]:
    """Every order whose block or ramps can reach into the period, with its bid."""
    near = Order.objects.filter(quarter__gte=period.start - 3 * QUARTER, quarter__lte=period.end)
    return near.select_related("bid").order_by("pk")


def activated(day: date) -> dict[Place, Activated]:
    """Places where nothing was activated are left out."""
    period, system_counts = day_period(day), terms_for(day)[SYSTEM_SETS_PRICE]
    found: dict[Place, Activated] = defaultdict(Activated)
    for order in orders_in(period).filter(state=Order.State.CONFIRMED):
        bid, balancing = order.bid, order.purpose == Purpose.BALANCING
        sets_price = order.in_merit_order and system_counts and order.process in (Process.SCHEDULED, Process.DIRECT)
        counts = order.process != Process.PERIOD_SHIFT and (balancing or sets_price)
        for start, mwh in profiles.block_energy(order.profile).items():
            if start not in period:
                continue
            place = found[bid.zone, start]
            name = f"{bid.direction}_mwh" if counts else f"other_{bid.direction}_mwh"
            setattr(place, name, getattr(place, name) + mwh)
            if balancing and bid.product == Product.MFRR_D and bid.price is not None:
                name, dearer = f"disturbance_{bid.direction}_price", max if bid.direction == Direction.UP else min
                known = getattr(place, name)
                setattr(place, name, bid.price if known is None else dearer(known, bid.price))
    return dict(found)


def best_bids(day: date) -> dict[Place, BestBids]:
    """Of the bids that were available to each quarter's scheduled run (Art. 98). Places with none are left out."""
    period = day_period(day)
    runs = Run.objects.filter(start__gte=period.start, start__lt=period.end, process=Process.SCHEDULED)
    return {
        (zone, start): BestBids(*(Decimal(best[side]) if side in best else None for side in Direction))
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
        for start, mwh in ramp_energy(order.profile).items():
            if start in period:
                totals[group.brp_id if group else bid.party_id, bid.zone, start, bid.product] += _signed(
                    mwh, bid.direction
                )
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
