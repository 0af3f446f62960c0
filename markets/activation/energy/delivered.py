"""How much of each order was delivered, quarter by quarter (Art. 73(1))."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from markets.activation.availability import limits_in
from markets.activation.energy.rules.deductions import undelivered
from markets.activation.energy.rules.profiles import Profile, block_energy
from markets.activation.models import Delivery, Order
from markets.rules.limits import Cause, Limit
from portal.rules.markettime import QUARTER, Period
from portal.rules.numbers import ZERO


@dataclass(frozen=True, slots=True)
class Part:
    """One quarter of an order's block."""

    order: Order
    quarter: datetime
    mwh: Decimal
    measured: bool
    missing: Profile  # what was not delivered, within this quarter
    shut_out_mw: Decimal = ZERO  # how much of that the grid made impossible (Art. 44(3), 57(3))

    @property
    def failed(self) -> Profile:
        """What the provider answers for."""
        return replace(self.missing, mw=self.missing.mw - self.shut_out_mw)

    @property
    def delivered_mw(self) -> Decimal:
        return self.order.mw - self.missing.mw

    @property
    def delivered_mwh(self) -> Decimal:
        return self.mwh - sum(block_energy(self.missing).values(), ZERO)


def parts(orders: Sequence[Order]) -> list[Part]:
    """`orders` come with their bids, and hold all that ran with them in their station groups."""
    found = list(_measured(orders))
    if not (short := [part.quarter for part in found if part.missing.mw]):
        return found
    limits = defaultdict(list)
    for limit in limits_in(Period(min(short), max(short) + QUARTER)):
        limits[limit.group_id].append(limit)
    together = defaultdict(list)
    for n, part in enumerate(found):
        if (bid := part.order.bid).group_id in limits:
            together[bid.group_id, bid.product, bid.direction, part.quarter].append(n)
    for (group, product, direction, quarter), members in together.items():
        binding = [limit for limit in limits[group] if limit.applies(product, direction, quarter)]
        for n in members:
            found[n] = replace(found[n], shut_out_mw=_shut_out(found[n], [found[other] for other in members], binding))
    return [replace(part, shut_out_mw=part.missing.mw) if _never_left(part.order) else part for part in found]


def _never_left(order: Order) -> bool:
    return order.unsent and order.state == Order.State.UNANSWERED


def _shut_out(part: Part, together: Sequence[Part], limits: Sequence[Limit]) -> Decimal:
    """The grid answers for what was ordered beyond its limit, as far as the provider could have given it."""
    block, excused = part.missing, ZERO
    running = [other for other in together if other.missing.start < block.end and block.start < other.missing.end]
    for ref in ("", part.order.bid.ref):  # a limit on the whole group, or on this bid
        alike = [other for other in running if ref in ("", other.order.bid.ref)]
        own = [limit for limit in limits if limit.ref in ("", ref)]
        ordered = sum((other.order.mw for other in alike), ZERO)
        able = min([ordered, *(limit.mw for limit in own if limit.cause == Cause.PROVIDER)])
        room = min([able, *(limit.mw for limit in own if limit.cause == Cause.GRID)])
        excused = max(excused, able - room - sum((other.shut_out_mw for other in alike), ZERO))
    return min(block.mw, excused)


def _measured(orders: Sequence[Order]) -> Iterator[Part]:
    """A group's measured level goes to its confirmed orders in the order in which they were given."""
    if not orders:
        return
    blocks = [(order, block_energy(order.profile)) for order in orders]
    quarters = {quarter for _order, energy in blocks for quarter in energy}
    rows = Delivery.objects.filter(start__in=quarters, group__in={order.bid.group_id for order in orders})
    levels = {row[:4]: row[4] for row in rows.values_list("group", "product", "direction", "start", "mw")}
    running: dict[tuple[int, str, str, datetime], list[Profile]] = defaultdict(list)
    for order, energy in sorted(blocks, key=lambda block: (block[0].ordered_at, block[0].pk)):
        bid = order.bid
        for quarter, mwh in energy.items():
            key = bid.group_id, bid.product, bid.direction, quarter
            block = replace(order.profile, start=max(order.start, quarter), end=min(order.end, quarter + QUARTER))
            level = levels.get(key)
            if level is not None and not order.failed:
                level -= sum(
                    (other.mw for other in running[key] if other.start < block.end and block.start < other.end), ZERO
                )
                running[key].append(block)
            missing = undelivered(block, confirmed=not order.failed, delivered_mw=level)
            yield Part(order, quarter, mwh, level is not None, missing)
