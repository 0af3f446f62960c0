"""Activations that failed, and the lines that they give (Art. 57(2), 57(3) and 86).

A failure belongs to its bid's quarter, even where the order runs on past midnight or out of the segment. Its lines
stand on that day, so a clawback never reopens an earlier week.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation import cover, published
from markets.activation.availability import set_aside
from markets.activation.bids import book
from markets.activation.energy import delivered
from markets.activation.energy.delivered import Part
from markets.activation.energy.rules.deductions import Cover
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Order
from markets.activation.rules.limits import Cause
from markets.activation.settling import to_payees
from markets.disturbance.delivery.rules import deductions
from markets.disturbance.models import Correction
from markets.disturbance.tenders import stored
from markets.obligations import rules as capacity
from markets.obligations.ledger import Holding
from markets.obligations.models import Obligation
from markets.obligations.sharing import share
from markets.rules.charges import Item, Missing
from portal.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, day_period, floor, label, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Product

Account = tuple[int, str, str]  # who is paid, in which zone and direction


@dataclass
class Failure:
    """Of one provider's bids in a zone, direction and quarter."""

    order: Order  # the first that failed
    mw: Decimal = ZERO  # through the provider's fault
    mwh: Decimal = ZERO
    grid_mw: Decimal = ZERO  # since the grid turned out to have shut the bid in
    holdings: Sequence[Holding] = field(default_factory=list)

    @property
    def owed(self) -> Decimal:
        return sum((holding.mw for holding in self.holdings), ZERO)


class Worst(NamedTuple):
    share: Decimal
    quarter: datetime
    url: str  # empty where another provider carried the obligation


def orders_in(period: Period) -> QuerySet[Order]:
    return published.orders_in(period).filter(process=Process.DISTURBANCE)


def parts_by_order(period: Period) -> dict[Order, list[Part]]:
    """Of the period's bids."""
    orders = list(orders_in(period).select_related("party", "bid__group"))
    if not orders:
        return {}
    ends = ordered_ends(orders_in(period))
    found: dict[Order, list[Part]] = {order: [] for order in orders if order.quarter in period}
    for part in delivered.parts(orders):
        if part.order in found and is_owed(part, ends):
            found[part.order].append(part)
    return found


def ordered_ends(orders: QuerySet[Order]) -> dict[int, datetime]:
    """Of those whose times have been corrected."""
    return dict(Correction.objects.filter(order__in=orders).order_by("-pk").values_list("order", "old_end"))


def is_owed(part: Part, ends: Mapping[int, datetime]) -> bool:
    """Delivery is owed in the ordered quarters only, not in minutes that a correction adds."""
    return part.order.quarter <= part.quarter < ends.get(part.order.pk, part.order.end)


def missing_mw(parts: Sequence[Part]) -> Decimal:
    return max((part.missing.mw for part in parts), default=ZERO)


def failures(period: Period) -> dict[cover.Place, Failure]:
    every = parts_by_order(period)
    found: dict[cover.Place, Failure] = {}
    excusable: dict[int, Decimal] = {}
    for order, parts in every.items():
        if not (mw := missing_mw(parts)):
            continue
        bid = order.bid
        if bid.pk not in excusable:
            ordered = sum((other.mw for other in every if other.bid_id == bid.pk), ZERO)
            excusable[bid.pk] = _shut_in(order, ordered)
        excused = min(mw, excusable[bid.pk])
        excusable[bid.pk] -= excused
        failure = found.setdefault((order.party_id, bid.zone, bid.direction, order.quarter), Failure(order))
        failure.mw += mw - excused
        failure.grid_mw += excused
        failure.mwh += sum((max(part.missing.mw - excused, ZERO) * part.mwh / order.mw for part in parts), ZERO)
    for place, failure in found.items():
        hour = floor(place[3], HOUR)
        failure.holdings = cover.held_by_quarter(Period(hour, hour + HOUR), product=Product.MFRR_D).get(place, [])
    return found


def _shut_in(order: Order, ordered_mw: Decimal) -> Decimal:
    """How much of what was ordered from a bid the grid made impossible, as by a disconnection approved later."""
    quarter = Period(order.quarter, order.quarter + QUARTER)
    aside = set_aside(book.load(book.standing(quarter).filter(group=order.bid.group_id)), quarter)
    cut = aside.cuts.get(order.bid_id)
    if cut is None or cut.cause != Cause.GRID:
        return ZERO
    return max(min(ordered_mw, aside.offered.get(order.bid_id, ordered_mw)) - cut.mw, ZERO)


def items(day: date, terms: Edition, *, clawbacks: bool = True) -> Iterator[Item | Missing]:
    period = day_period(day)
    today = failures(period)
    prices = stored.marginal_prices(period) if today else {}
    for (party_id, zone, direction, quarter), failure in today.items():
        about = failure.order.bid.ref, failure.order.get_absolute_url()
        if failure.holdings:
            shut_in = min(failure.grid_mw, max(failure.owed - failure.mw, ZERO))
            for charge in deductions.shortfall(shut_in, Cover(ZERO, shut_in), ZERO, terms):
                yield from to_payees(charge, failure.holdings, quarter, *about)
        elif (price := prices.get((zone, direction, floor(quarter, HOUR)))) is not None:
            for charge in deductions.unawarded(failure.mwh, price, terms):
                yield Item(party_id, quarter, zone, Product.MFRR_D, direction, charge, *about)
        elif failure.mwh:
            message = gettext_noop("Undelivered mFRR-D in %(zone)s at %(quarter)s has no marginal capacity price")
            yield Missing(message, {"zone": zone, "quarter": label(quarter)}, party_id)
    if clawbacks and any(failure.holdings and failure.mw for failure in today.values()):
        yield from _clawbacks(day, today, terms)


def _clawbacks(day: date, today: Mapping[cover.Place, Failure], terms: Edition) -> Iterator[Item]:
    window = deductions.window(day, terms)
    awarded: dict[tuple[Account, datetime], Decimal] = defaultdict(Decimal)
    payments: dict[Account, dict[date, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for won in Obligation.objects.filter(day__in=window, product=Product.MFRR_D, ended_at=None):
        account = won.party_id, won.zone, won.direction
        awarded[account, won.start] += won.mw
        payments[account][won.day] += capacity.payment(won.mw, won.price, won.article).amount
    earlier = failures(Period(legal(window[0]), legal(day)))
    for account, by_day in sorted(_worst({**earlier, **today}, awarded).items()):
        if worst := by_day.get(day):
            party_id, zone, direction = account
            shares = {failed: found.share for failed, found in by_day.items()}
            for repaid, charge in deductions.clawback(day, shares, payments[account], terms):
                yield Item(party_id, worst.quarter, zone, Product.MFRR_D, direction, charge, str(repaid), worst.url)


def _worst(
    found: Mapping[cover.Place, Failure], awarded: Mapping[tuple[Account, datetime], Decimal]
) -> dict[Account, dict[date, Worst]]:
    """Each day's highest share. A carrier's failure falls pro rata on those who won what it carries (Art. 54(6))."""
    lost: dict[tuple[Account, datetime], Decimal] = defaultdict(Decimal)
    urls = {}
    for (carrier, zone, direction, quarter), failure in found.items():
        for payee, mw in share(min(failure.mw, failure.owed), failure.holdings).items():
            lost[(payee, zone, direction), quarter] += mw
        urls[(carrier, zone, direction), quarter] = failure.order.get_absolute_url()
    worst: dict[Account, dict[date, Worst]] = defaultdict(dict)
    for (account, quarter), mw in sorted(lost.items()):
        this = Worst(mw / awarded[account, floor(quarter, HOUR)], quarter, urls.get((account, quarter), ""))
        known = worst[account].get(day_of(quarter))
        if known is None or this.share > known.share:
            worst[account][day_of(quarter)] = this
    return worst


@scopes_disabled()
def days_reached(changed: Collection[date]) -> set[date]:
    """A day's failures depend on the six days before it, and on what its last order delivered after midnight."""
    reach = terms_for(max(changed))[deductions.CLAWBACK]
    near = orders_in(Period(legal(min(changed)), legal(max(changed) + reach)))
    return {
        day_of(quarter)
        for quarter, end in near.values_list("quarter", "end")
        if any(legal(day) < end and day_of(quarter) <= day + reach - DAY for day in changed)
    }
