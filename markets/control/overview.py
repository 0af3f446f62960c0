"""One quarter as the control room sees it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext

from markets.activation import published
from markets.activation.availability import set_aside
from markets.activation.bids import book
from markets.activation.bids.rules.offers import total_mw
from markets.activation.models import Flow, Need, Order, Run
from markets.activation.rules.limits import rank
from markets.activation.selection import cases, rules
from markets.prices.models import Border
from portal.rules.markettime import HOUR, QUARTER, Period
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES
from portal.web import charts


@dataclass
class ZoneState:
    zone: str
    prices: published.Prices | None = None
    need: Decimal = ZERO
    unmet: Decimal = ZERO
    imported: Decimal = ZERO
    open_orders: int = 0
    ordered: dict[str, Decimal] = field(default_factory=lambda: {"up": ZERO, "down": ZERO})
    offered: dict[str, Decimal] = field(default_factory=lambda: {"up": ZERO, "down": ZERO})  # left to order
    reserve: dict[str, Decimal] = field(default_factory=lambda: {"up": ZERO, "down": ZERO})  # mFRR-D


class Overview:
    def __init__(self, start: datetime, at: datetime) -> None:
        self.start, self.period = start, Period(start, start + QUARTER)
        self.bids = book.load(book.standing(self.period))
        self.aside = set_aside(self.bids, self.period, at=at)
        self.runs = list(Run.objects.filter(start=start).defer("case").order_by("pk"))
        running = published.orders_in(self.period).filter(start__lt=self.period.end, end__gt=start)
        self.orders = list(running.select_related("party", "bid__group").prefetch_related("covered_by"))
        self.flows: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for a, b, mw in Flow.during(start).values_list("from_zone", "to_zone", "mw"):
            self.flows[a, b] += mw
            self.flows[b, a] -= mw
        self.left = dict(self._left(Product.MFRR, at))
        if any(bid.offer.product == Product.MFRR_D for bid in self.bids):
            self.left |= self._left(Product.MFRR_D, at)

    def _left(self, product: Product, at: datetime) -> Iterator[tuple[int, Decimal]]:
        """The MW that each bid could still be ordered for. After the scheduled run, that is by direct activation."""
        is_direct = product == Product.MFRR and any(run.process == "scheduled" for run in self.runs)
        case = cases.build(self.start, {}, direct=is_direct, product=product, at=at).case
        for direction, need in (("up", "1"), ("down", "-1")) if case["bids"] else ():
            barred = rules.unavailable(case | {"zones": [zone | {"need": need} for zone in case["zones"]]})
            for entry in case["bids"]:
                if entry["direction"] == direction and entry["id"] not in barred:
                    yield int(entry["id"]), Decimal(entry["mw"])

    def _is_stopped(self, order: Order) -> bool:
        return order.end <= max(order.start, self.start)

    def _running_mw(self, order: Order) -> Decimal:
        return ZERO if order.failed or self._is_stopped(order) else order.mw

    def _need_of(self, run: Run) -> Iterator[tuple[str, Decimal]]:
        """Less what staff have since deactivated."""
        ended = Order.objects.filter(Q(run=run) | Q(run__covered__run=run)).exclude(deactivated_at=None)
        stopped = sum((order.mw for order in ended if self._is_stopped(order)), ZERO)
        for entry in run.case["zones"]:
            need = Decimal(entry["need"])
            taken = min(stopped, abs(need))
            stopped -= taken
            yield entry["id"], need - taken.copy_sign(need)

    def zones(self) -> list[ZoneState]:
        """Those with a price, a need or a bid."""
        states = {zone: ZoneState(zone) for zone in ZONES}
        for (zone, _start), prices in published.prices_in(self.period).items():
            states[zone].prices = prices
        for zone, mw in Need.objects.filter(start=self.start).values_list("zone", "mw"):
            states[zone].need = mw
        for run in self.runs:
            for zone in run.left_out:
                states[zone].unmet += abs(states[zone].need)
        # A direct run's need lasts through the next quarter, as its orders and flows do.
        direct = Run.objects.filter(process="direct", start__in=[self.start - QUARTER, self.start], covered=None)
        for zone, mw in (item for run in direct for item in self._need_of(run)):
            states[zone].need += mw
        for run in (*(run for run in self.runs if run.process == "scheduled"), *direct):
            for zone, mw in run.result["unmet"].items():
                states[zone].unmet += abs(Decimal(mw))
        for (_a, b), mw in self.flows.items():
            states[b].imported += mw
        for order in self.orders:
            state = states[order.bid.zone]
            state.ordered[order.bid.direction] += self._running_mw(order)
            if order.failed:  # a run that covers it adds no need, and leaves unmet only what it could not get
                state.unmet += order.covered_by.unmet_mw if order.covered_by else order.mw
            state.open_orders += order.state == Order.State.OPEN
        left = defaultdict(list)
        for bid in self.bids:
            offer = replace(bid.offer, mw=self.left.get(bid.id, ZERO))
            left[offer.zone, offer.product, offer.direction, bid.party_id].append(offer)
        for (zone, product, direction, _party), offers in left.items():
            (states[zone].offered if product == Product.MFRR else states[zone].reserve)[direction] += total_mw(offers)
        return [state for state in states.values() if state != ZoneState(state.zone)]

    def borders(self) -> list[tuple[str, str, Decimal, Decimal]]:
        """Each border with a flow: from, to, MW and the capacity that it had."""
        atc = {
            (a, b): mw
            for a, b, mw in Border.objects.filter(start=self.start).values_list("from_zone", "to_zone", "atc")
        }
        return [(a, b, mw, atc.get((a, b), ZERO)) for (a, b), mw in sorted(self.flows.items()) if mw > 0]

    def merit_order(self, zone: str, direction: str) -> list[book.Bid]:
        mine = (bid for bid in self.bids if bid.offer.zone == zone and bid.offer.direction == direction)
        return sorted(mine, key=lambda bid: (bid.offer.product != Product.MFRR, rank(bid.offer), bid.id))

    def curve(self, state: ZoneState) -> dict[str, Any]:
        """mFRR that is ordered or left, by price, downward to the left of zero, with the price reached."""
        ordered: dict[int, Decimal] = defaultdict(Decimal)
        for order in self.orders:
            ordered[order.bid_id] += self._running_mw(order)
        series: dict[str, list[charts.Point]] = {}
        for direction, name, sign in (
            (Direction.UP, gettext("Up bids"), 1),
            (Direction.DOWN, gettext("Down bids"), -1),
        ):
            points: list[charts.Point] = []
            mw = ZERO
            counted: dict[tuple[int, str], Decimal] = defaultdict(Decimal)  # an exclusive group counts once
            for bid in self.merit_order(state.zone, direction):
                size = self.left.get(bid.id, ZERO) + ordered[bid.id]
                if bid.offer.exclusive:
                    size = max(size - counted[bid.party_id, bid.offer.exclusive], ZERO)
                    counted[bid.party_id, bid.offer.exclusive] += size
                if bid.offer.product == Product.MFRR and size:
                    points.append((sign * mw, bid.offer.price))
                    mw += size
            series[name] = [*points, (sign * mw, None)]
        if state.prices:
            up, down = state.ordered["up"], state.ordered["down"]
            reached: list[charts.Point] = [(-down, state.prices.down), (0, None)] if down else []
            reached += [(0, state.prices.up), (up, None)] if up else []
            series[gettext("Ordered, at the mFRR price")] = reached
        return charts.chart(gettext("Merit order of %(zone)s, by MW") % {"zone": state.zone}, "EUR/MWh", series)


def failed_orders(at: datetime) -> QuerySet[Order]:
    """Refused or unanswered, not yet dealt with, and still worth covering."""
    recent = Order.objects.filter(quarter__gte=at - HOUR, end__gt=at, covered_at=None)
    failed = recent.filter(state__in=[Order.State.REFUSED, Order.State.UNANSWERED])
    return failed.select_related("party", "bid").order_by("pk")
