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

from django.db.models import Count, F, Max, Min, QuerySet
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
from portal.storage import columns
from qualification import register

_PLACE, _BLOCK = ("bid__zone", "bid__direction"), ("mw", "start", "end")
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
    confirmed, block_energy = _confirmed(period), cache(_block_energy)
    alike = confirmed.values_list(*_PLACE, "purpose", "process", "in_merit_order", *_BLOCK)
    for zone, direction, purpose, process, in_merit_order, *block, count in alike.annotate(Count("pk")):
        sets_price = in_merit_order and system_counts and process in PRICE_SETTING
        counts = process != Process.PERIOD_SHIFT and (purpose == Purpose.BALANCING or sets_price)
        name = f"{direction}_mwh" if counts else f"other_{direction}_mwh"
        for start, mwh in block_energy(period, *block):
            setattr(found[zone, start], name, getattr(found[zone, start], name) + mwh * count)
    priced = confirmed.filter(purpose=Purpose.BALANCING, bid__product=Product.MFRR_D, bid__price__isnull=False)
    for bid, zone, direction, price, *block in priced.values_list("bid", *_PLACE, "bid__price", *_BLOCK):
        name, dearer = f"disturbance_{direction}_price", max if direction == Direction.UP else min
        for start, _mwh in () if bid in suspended else block_energy(period, *block):
            known = getattr(found[zone, start], name)
            setattr(found[zone, start], name, price if known is None else dearer(known, price))
    return dict(found)


def _confirmed(period: Period) -> QuerySet[Any]:
    return orders_in(period).filter(state=Order.State.CONFIRMED).order_by()


def _block_energy(period: Period, mw: Decimal, start: datetime, end: datetime) -> list[tuple[datetime, Decimal]]:
    return [one for one in profiles.block_energy(Profile(mw, start, end)).items() if one[0] in period]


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
    homes = cache(register.homes_on)
    totals: dict[tuple[int, str, datetime, str], Decimal] = defaultdict(Decimal)
    ramp_energy = cache(lambda *shape: profiles.ramp_energy(Profile(*shape)))  # many orders share a profile
    names = ("bid__group", "bid__party", *_PLACE, "bid__product", "quarter", *_BLOCK, "ramp_up", "ramp_down")
    orders = columns.each_row(columns.batches(_confirmed(period), names))
    for group, party, zone, direction, product, quarter, *shape in orders:
        # The ramp goes where the group is metered on this day, also across a change of BRP or zone.
        # It may cross midnight on a group's first or last day.
        brp_id, zone = homes(day).get(group) or homes(day_of(quarter)).get(group, (party, zone))
        for start, mwh in ramp_energy(*shape).items():
            if start in period:
                totals[brp_id, zone, start, product] += _signed(mwh, direction)
    afrr = columns.batches(afrr_energy(period).order_by(), ("group", "start", "product", "direction", "mw"))
    for group, start, product, direction, mw in columns.each_row(afrr):
        if home := homes(day).get(group):
            totals[*home, start, product] += _signed(mw * QUARTER_HOURS, direction)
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
