"""The activation market's lines of a delivery day: energy, and the deductions of Art. 44 and 73.

mFRR-D's energy and shortfalls (57(1)) are here too. Its failed activations (57(2), 86) have rules of their own.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

from django.utils.translation import gettext_noop

from markets.activation import cover, published
from markets.activation.energy import afrr, delivered, paid
from markets.activation.energy.delivered import Part
from markets.activation.energy.rules import deductions
from markets.capacity.prices import marginal_prices
from markets.obligations.ledger import Holding
from markets.obligations.sharing import share
from markets.rules.charges import Charge, Item, Missing
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Product

_CARRIED = gettext_noop("Another provider carried this obligation.")
_FAILED = gettext_noop("An order was refused or not answered.")


def items(day: date, terms: Edition) -> Iterator[Item | Missing]:
    period = day_period(day)
    parts = [part for part in delivered.parts(list(published.orders_in(period))) if part.quarter in period]
    lacking = set()
    for found in (*_energy(day, parts, terms), *_shortfalls(day, terms), *_non_delivery(day, parts, terms)):
        if isinstance(found, Missing):
            if (key := (found.message, found.party_id, *found.args.values())) in lacking:
                continue
            lacking.add(key)
        yield found


def _no_price(party_id: int, zone: str, day: date) -> Missing:
    message = gettext_noop("Activated energy in %(zone)s on %(day)s waits for a day-ahead price")
    return Missing(message, {"zone": zone, "day": str(day)}, party_id)


def _energy(day: date, parts: Sequence[Part], terms: Edition) -> Iterator[Item | Missing]:
    for part, charge in paid.charges(parts, terms):
        order, bid = part.order, part.order.bid
        if charge is None:
            yield _no_price(order.party_id, bid.zone, day)
        else:
            place = part.quarter, bid.zone, bid.product, bid.direction
            yield Item(order.party_id, *place, charge, bid.ref, order.get_absolute_url())
    url = afrr.url(day)
    for group, start, direction, _mwh, charge in afrr.energy(day):
        if charge is None:
            yield _no_price(group.party_id, group.zone, day)
        else:
            yield Item(group.party_id, start, group.zone, Product.AFRR, direction, charge, group.code, url)


def to_payees(charge: Charge, holdings: Sequence[Holding], quarter: datetime, source: str, url: str) -> Iterator[Item]:
    """Pro rata, each at the price of its own obligation. What lies behind the line is the carrier's alone to see."""
    first = holdings[0]
    for payee, quantity in share(charge.quantity, holdings).items():
        price = max(holding.marginal_price for holding in holdings if holding.payee_id == payee)
        own = payee == first.carrier_id
        line = replace(charge, quantity=quantity, price=price, note=charge.note if own else _CARRIED)
        if quantity:
            yield Item(
                payee, quarter, first.zone, first.product, first.direction, line, *((source, url) if own else ())
            )


def _shortfalls(day: date, terms: Edition) -> Iterator[Item]:
    for product in cover.PRODUCTS:
        url = cover.url(day, product)
        for position in cover.positions(day, product=product):
            for charge in position.shortfall(terms) if position.gap else ():
                yield from to_payees(charge, position.holdings, position.quarter, "", url)


def _non_delivery(day: date, parts: Sequence[Part], terms: Edition) -> Iterator[Item | Missing]:
    failures: dict[cover.Place, list[Part]] = defaultdict(list)
    for part in parts:
        bid = part.order.bid
        if part.missing.mw and bid.product == Product.MFRR:
            failures[bid.party_id, bid.zone, bid.direction, part.quarter].append(part)
    if not failures:
        return
    held, prices = cover.held_by_quarter(day_period(day)), marginal_prices(Product.MFRR, day)
    for place, failed in sorted(failures.items()):
        party_id, zone, direction, quarter = place
        holdings, missing = held.get(place, []), [part.missing for part in failed]
        source = ", ".join(dict.fromkeys(part.order.bid.ref for part in failed))[:60]
        url, note = failed[0].order.get_absolute_url(), _FAILED if any(part.order.failed for part in failed) else ""
        owed = sum((holding.mw for holding in holdings), ZERO)
        known = prices[zone, direction, floor(quarter, HOUR)] if prices else None
        price = max((holding.marginal_price for holding in holdings), default=known)
        charges = deductions.non_delivery(quarter, missing, owed, price or ZERO, terms)
        within = charges.pop(0) if owed and charges else None  # the obligation is used up first
        beyond = charges.pop() if charges else None
        if within:
            yield from to_payees(replace(within, note=note), holdings, quarter, source, url)
        if beyond and price is None:
            message = gettext_noop("Undelivered mFRR on %(day)s waits for the result of the mFRR capacity auction")
            yield Missing(message, {"day": str(day)}, party_id)
        elif beyond:
            yield Item(party_id, quarter, zone, Product.MFRR, direction, replace(beyond, note=note), source, url)
