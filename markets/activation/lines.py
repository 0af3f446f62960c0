"""The activation market's lines of a delivery day: energy, and the deductions of Art. 44 and 73.

mFRR-D's energy and shortfalls (57(1)) are here too. Its failed activations (57(2), 86) have rules of their own.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext_noop

from markets.activation import cover, published
from markets.activation.energy import afrr, delivered, paid
from markets.activation.energy.delivered import Part
from markets.activation.energy.rules import deductions
from markets.obligations.ledger import Holding
from markets.obligations.shares import behind, share
from markets.rules.charges import Behind, Charge, Item, Kind, Missing, in_common
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, day_of, day_period, floor, label
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from qualification import register

Positions = Mapping[Product, Sequence[cover.Position]]

_CARRIED = gettext_noop("Another provider carried this obligation.")
_FAILED = gettext_noop("An order was refused or not answered.")
_SHUT_OUT = gettext_noop("The grid made it impossible to deliver this part of an order.")


def items(day: date, terms: Edition, known: Positions | None = None) -> Iterator[Item | Missing]:
    """`known` are the positions, where the caller has them already."""
    period = day_period(day)
    parts = [part for part in delivered.parts(list(published.orders_in(period))) if part.quarter in period]
    lacking = set()
    for found in (*_energy(day, parts, terms), *_deductions(day, parts, terms, known)):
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
            yield Item(order.party_id, *place, charge, bid.ref, order.get_absolute_url(), Behind(bid.group_id, bid.ref))
    url = afrr.url(day)
    for group, start, direction, _mwh, charge in afrr.energy(day):
        if charge is None:
            yield _no_price(group.party_id, group.zone, day)
        else:
            place = start, group.zone, Product.AFRR, direction
            yield Item(group.party_id, *place, charge, group.code, url, Behind(group.id))


def to_payees(
    charge: Charge, holdings: Sequence[Holding], quarter: datetime, source: str, url: str, failed: Behind | None = None
) -> Iterator[Item]:
    """Pro rata, each at the price of its own obligation. What lies behind the line is the carrier's alone to see."""
    for held, quantity in share(charge.quantity, holdings):
        own = held.payee_id == held.carrier_id
        line = replace(charge, quantity=quantity, price=held.marginal_price, note=charge.note if own else _CARRIED)
        named = failed if own and failed else behind(held, holdings)
        about = (source, url, named) if own else ("", "", named)
        yield Item(held.payee_id, quarter, held.zone, held.product, held.direction, line, *about)


def _deductions(day: date, parts: Sequence[Part], terms: Edition, known: Positions | None) -> Iterator[Item | Missing]:
    # An order may run on past midnight, when the obligation has followed its group to another zone.
    overnight = any(day_of(part.order.quarter) != day for part in parts)
    zones = {group.id: group.zone for group in register.groups_on(day).values()} if overnight else {}
    for product in cover.PRODUCTS:
        url, positions = cover.url(day, product), {}
        for position in cover.positions(day, product=product) if known is None else known[product]:
            positions[position.carrier_id, position.zone, position.direction, position.quarter] = position
            for charge in position.shortfall(terms):
                yield from to_payees(charge, position.holdings, position.quarter, "", url)
        short: dict[cover.Place, list[Part]] = defaultdict(list)
        for part in parts:
            bid = part.order.bid
            if bid.product == product and (part.missing.mw if product == Product.MFRR else part.shut_out_mw):
                short[bid.party_id, zones.get(bid.group_id, bid.zone), bid.direction, part.quarter].append(part)
        prices = cover.PRODUCTS[product].marginal_prices(day) if short else {}
        for place, failed in sorted(short.items()):
            price = prices.get((place[1], place[2], floor(place[3], HOUR)))
            yield from _non_delivery(place, failed, positions.get(place), price, terms)


def _non_delivery(
    place: cover.Place, failed: Sequence[Part], position: cover.Position | None, price: Decimal | None, terms: Edition
) -> Iterator[Item | Missing]:
    """Within the obligation at its own price, and beyond it at the zone's `price`."""
    party_id, zone, direction, quarter = place
    product, holdings = Product(failed[0].order.bid.product), position.holdings if position else []
    source = ", ".join(dict.fromkeys(part.order.bid.ref for part in failed))[:60]
    url, note = failed[0].order.get_absolute_url(), _FAILED if any(part.order.failed for part in failed) else ""
    named = in_common(Behind(part.order.bid.group_id, part.order.bid.ref) for part in failed)
    owed, charges = position.mw if position else ZERO, []
    if product == Product.MFRR:
        charges = deductions.non_delivery(quarter, [part.failed for part in failed], owed, ZERO, terms)
        charges = [replace(charge, note=note) for charge in charges]
        if owed and charges:  # the obligation is used up first
            yield from to_payees(charges.pop(0), holdings, quarter, source, url, named)
    # What the grid took of the obligation is charged as a shortfall, and so not again.
    shut_out = [replace(part.missing, mw=part.shut_out_mw) for part in failed]
    _charged, mwh = deductions.split_at(position.shut_out_mw if position else ZERO, quarter, shut_out)
    for charge in deductions.charges_of(Kind.NON_DELIVERY, [(mwh, cover.PRODUCTS[product].grid_factor)], ZERO, terms):
        charges.append(replace(charge, note=_SHUT_OUT))
    if not price:  # the zone's auction set none
        price = max((held.marginal_price for held in holdings if not held.as_bid), default=price)
    if price is not None:
        for charge in charges:
            yield Item(party_id, quarter, zone, product, direction, replace(charge, price=price), source, url, named)
    elif charges and product == Product.MFRR:
        message = gettext_noop("Undelivered mFRR on %(day)s waits for the result of the mFRR capacity auction")
        yield Missing(message, {"day": str(day_of(quarter))}, party_id)
    elif charges:
        yield no_marginal_price(party_id, zone, quarter)


def no_marginal_price(party_id: int, zone: str, quarter: datetime) -> Missing:
    message = gettext_noop("Undelivered mFRR-D in %(zone)s at %(quarter)s has no marginal capacity price")
    return Missing(message, {"zone": zone, "quarter": label(quarter)}, party_id)
