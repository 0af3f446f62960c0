"""How much of each order was delivered, quarter by quarter (Art. 73(1))."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from markets.activation.energy.rules.deductions import undelivered
from markets.activation.energy.rules.profiles import Profile, block_energy
from markets.activation.models import Delivery, Order
from portal.rules.markettime import QUARTER
from portal.rules.numbers import ZERO


@dataclass(frozen=True, slots=True)
class Part:
    """One quarter of an order's block."""

    order: Order
    quarter: datetime
    mwh: Decimal
    measured: bool
    missing: Profile  # what was not delivered, within this quarter

    @property
    def delivered_mw(self) -> Decimal:
        return self.order.mw - self.missing.mw

    @property
    def delivered_mwh(self) -> Decimal:
        return self.mwh - sum(block_energy(self.missing).values(), ZERO)


def parts(orders: Sequence[Order]) -> Iterator[Part]:
    """`orders` come with their bids, and hold all that ran with them in their station groups.

    A group's measured level goes to its confirmed orders in the order in which they were given.
    """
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
