"""A provider's day so far, worked out by the settlement's own sources. It needs that provider's scope."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from django_scopes import scopes_disabled

from markets.activation import cover, published
from markets.activation import lines as activation_lines
from markets.activation.models import Order
from markets.disturbance.delivery import failures
from markets.obligations import ledger
from markets.obligations import lines as capacity_lines
from markets.obligations.models import Obligation
from markets.obligations.rules import payment
from markets.rules.charges import Item, Kind, Missing
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from qualification import register
from qualification.rules.group import Group


@dataclass
class Figures:
    """Of one station group, or of several together."""

    up_mw: Decimal = ZERO  # owed in this hour
    down_mw: Decimal = ZERO
    owed_mwh: Decimal = ZERO  # over the whole day, both ways
    net_mw: Decimal = ZERO  # ordered just now; upward is positive
    capacity: Decimal = ZERO  # EUR, for the periods that have ended
    energy: Decimal = ZERO
    deducted: Decimal = ZERO
    to_come: Decimal = ZERO  # capacity payments for the rest of the day
    at_risk: Decimal = ZERO  # deductions for the rest of the day, if nothing changes

    @property
    def earned(self) -> Decimal:
        return self.capacity + self.energy + self.deducted

    def __add__(self, other: "Figures") -> "Figures":
        return Figures(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass
class Today:
    party: Organisation
    at: datetime
    by_group: dict[int | None, Figures] = field(default_factory=lambda: defaultdict(Figures))  # None: no single one
    positions: list[cover.Position] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)  # running or about to, and those that await an answer
    missing: list[Missing] = field(default_factory=list)

    @property
    def total(self) -> Figures:
        return sum(self.by_group.values(), Figures())

    def groups(self) -> list[tuple[Group, Figures]]:
        own = (group for group in register.groups_on(day_of(self.at)).values() if group.party_id == self.party.pk)
        return [(group, self.by_group.get(group.id, Figures())) for group in own]


def today(party: Organisation, at: datetime) -> Today:
    found = Today(party, at)
    _add_capacity(found)
    _add_orders(found)
    for item in _energy_and_deductions(found):
        if item.party_id != party.pk:  # what it carries for others is charged to them
            continue
        if isinstance(item, Missing):
            found.missing.append(item)
            continue
        figures, amount = found.by_group[item.behind.group_id], item.charge.amount
        if item.charge.kind == Kind.ENERGY:
            figures.energy += amount if published.priced_at(item.start) <= at else ZERO
        elif item.start + (HOUR if item.product == Product.AFRR else QUARTER) <= at:
            figures.deducted += amount
        else:
            figures.at_risk -= amount
    return found


def _add_capacity(found: Today) -> None:
    day, hour = day_of(found.at), floor(found.at, HOUR)
    for held in ledger.holdings(day_period(day), carrier=found.party):
        figures = found.by_group[held.group_id]
        figures.owed_mwh += held.mw
        if held.start == hour and held.direction == Direction.UP:
            figures.up_mw += held.mw
        elif held.start == hour:
            figures.down_mw += held.mw
    won = Obligation.objects.filter(party=found.party, day=day, ended_at=None)
    for group_id, start, mw, price in won.values_list("group", "start", "mw", "price"):
        if start < hour:
            found.by_group[group_id].capacity += payment(mw, price, "").amount
        else:
            found.by_group[group_id].to_come += payment(mw, price, "").amount


def _add_orders(found: Today) -> None:
    at = found.at
    for order in published.orders_in(Period(at, at + 2 * QUARTER)).select_related("bid__group"):
        if order.state == Order.State.OPEN and order.answer_by >= at:
            found.orders.append(order)
        elif order.state == Order.State.CONFIRMED and order.end > max(at, order.start):
            found.orders.append(order)
            if order.start <= at:
                found.by_group[order.bid.group_id].net_mw += (
                    order.mw if order.bid.direction == Direction.UP else -order.mw
                )


def _energy_and_deductions(found: Today) -> Iterator[Item | Missing]:
    day = day_of(found.at)
    terms = terms_for(day)
    positions = {product: cover.positions(day, found.party, product, found.at) for product in cover.PRODUCTS}
    found.positions = [position for own in positions.values() for position in own]
    yield from activation_lines.items(day, terms, positions)
    for held, charge, named in capacity_lines.shortfalls(capacity_lines.deliveries(day).values(), terms):
        yield Item(held.payee_id, held.start, held.zone, held.product, held.direction, charge, behind=named)
    with scopes_disabled():  # a clawback follows from the failures of whoever carries the obligation
        disturbances = list(failures.items(day, terms))
    yield from disturbances
