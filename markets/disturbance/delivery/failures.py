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
from django_scopes import scopes_disabled

from markets.activation import cover, published
from markets.activation.energy import delivered
from markets.activation.energy.delivered import Part
from markets.activation.energy.rules.profiles import Process, Profile
from markets.activation.lines import no_marginal_price
from markets.activation.models import Order
from markets.disturbance.delivery.rules import deductions
from markets.disturbance.models import Correction
from markets.disturbance.tenders import stored
from markets.obligations import rules as capacity
from markets.obligations.ledger import Holding
from markets.obligations.models import Obligation
from markets.obligations.shares import share
from markets.outages.models import ZoneChange
from markets.rules.charges import Behind, Item, Missing, in_common
from portal.calendar.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, day_period, floor, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Product

Account = tuple[int, str, str]  # who is paid, in which zone and direction


@dataclass
class Failure:
    """Of one provider's bids in a zone, direction and quarter, through its own fault."""

    order: Order  # the first that failed
    mw: Decimal = ZERO  # the most that failed at once, with the earlier orders that still ran
    mwh: Decimal = ZERO
    holdings: Sequence[Holding] = field(default_factory=list)
    bids: set[Behind] = field(default_factory=set)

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
    found: dict[cover.Place, Failure] = {}
    blocks: dict[cover.Place, list[Profile]] = defaultdict(list)
    for order, parts in parts_by_order(Period(period.start - QUARTER, period.end)).items():
        place = order.party_id, order.bid.zone, order.bid.direction, order.quarter
        for part in parts:
            if part.failed.mw:
                found.setdefault(place, Failure(order)).mwh += part.failed.mw * part.mwh / order.mw
                found[place].bids.add(Behind(order.bid.group_id, order.bid.ref))
                blocks[place].append(part.failed)
    for place, failure in found.items():
        hour = floor(place[3], HOUR)
        failure.holdings = cover.held_by_quarter(Period(hour, hour + HOUR), product=Product.MFRR_D).get(place, [])
    for place, failure in found.items():
        before = (*place[:3], place[3] - QUARTER)
        running = blocks[before] if before in found and found[before].holdings else []
        failure.mw = deductions.failed_at_once(blocks[place], running)
    return {place: failure for place, failure in found.items() if place[3] in period}


def items(day: date, terms: Edition, *, clawbacks: bool = True) -> Iterator[Item | Missing]:
    period = day_period(day)
    today = failures(period)
    prices = stored.marginal_prices(period) if today else {}
    for (party_id, zone, direction, quarter), failure in today.items():
        if failure.holdings:
            continue
        if (price := prices.get((zone, direction, floor(quarter, HOUR)))) is None:
            yield no_marginal_price(party_id, zone, quarter)
            continue
        about = failure.order.bid.ref, failure.order.get_absolute_url(), in_common(failure.bids)
        for charge in deductions.unawarded(failure.mwh, price, terms):
            yield Item(party_id, quarter, zone, Product.MFRR_D, direction, charge, *about)
    if clawbacks and any(failure.holdings for failure in today.values()):
        yield from _clawbacks(day, today, terms)


def _clawbacks(day: date, today: Mapping[cover.Place, Failure], terms: Edition) -> Iterator[Item]:
    window = deductions.window(day, terms)
    obligations = list(Obligation.objects.filter(day__in=window, product=Product.MFRR_D, ended_at=None))
    awarded: dict[tuple[Account, datetime], Decimal] = defaultdict(Decimal)
    for won in obligations:
        awarded[(won.party_id, won.zone, won.direction), won.start] += won.mw
    worst = _worst({**failures(Period(legal(window[0]), legal(day))), **today}, awarded)
    moves = list(ZoneChange.objects.filter(day__in=window).order_by("day", "pk"))

    def account_on(failed: date, won: Obligation) -> Account:
        """A day's payment follows its station group into the zone where it failed."""
        zones = [move.zone for move in moves if move.group_id == won.group_id and won.day < move.day <= failed]
        return won.party_id, zones[-1] if zones else won.zone, won.direction

    # Payments of one day are repaid together where the same failures have reached them.
    payments: dict[tuple[Account, date, tuple[tuple[date, Decimal], ...]], Decimal] = defaultdict(Decimal)
    bids = defaultdict(set)
    for won in obligations:
        reaching = ((failed, worst[account_on(failed, won)].get(failed)) for failed in window if failed >= won.day)
        shares = tuple((failed, found.share) for failed, found in reaching if found)
        payments[account_on(day, won), won.day, shares] += capacity.payment(won.mw, won.price, won.article).amount
        bids[account_on(day, won), won.day, shares].add(Behind(won.group_id, won.bid))
    for (account, repaid, shares), payment in sorted(payments.items()):
        if found := worst[account].get(day):
            party_id, zone, direction = account
            about = str(repaid), found.url, in_common(bids[account, repaid, shares])
            for _day, charge in deductions.clawback(day, dict(shares), {repaid: payment}, terms):
                yield Item(party_id, found.quarter, zone, Product.MFRR_D, direction, charge, *about)


def _worst(
    found: Mapping[cover.Place, Failure], awarded: Mapping[tuple[Account, datetime], Decimal]
) -> dict[Account, dict[date, Worst]]:
    """Each day's highest share. A carrier's failure falls pro rata on those who won what it carries (Art. 54(6))."""
    lost: dict[tuple[Account, datetime], Decimal] = defaultdict(Decimal)
    urls = {}
    for (carrier, zone, direction, quarter), failure in found.items():
        for held, mw in share(min(failure.mw, failure.owed), failure.holdings):
            lost[(held.payee_id, zone, direction), quarter] += mw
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
