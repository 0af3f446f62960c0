"""After each quarter, a provider is told what was activated at which price, and what was unavailable (Art. 69)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from django.db import transaction

from markets.activation import published
from markets.activation.duties import with_bids
from markets.activation.energy import delivered, paid
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import EnergyBid, Order, Outcome
from markets.activation.outcomes import UNAVAILABLE, worded
from markets.documents.mailbox import PURPOSES, Outbox
from markets.documents.models import Message
from markets.documents.rules.reports import (
    Allocation,
    Cause,
    PaidPeriod,
    UnavailableBid,
    write_allocations,
    write_availability,
)
from markets.rules import limits
from portal.rules.markettime import HOUR, QUARTER, Period, iso
from portal.rules.products import Direction


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    """By the quarters that have bids, and those that a direct activation of them could run into."""
    starts = with_bids(Period(since - HOUR - QUARTER, until))  # earlier terms priced a whole hour at a time
    for quarter in {start + n * QUARTER for start in starts for n in (0, 1)}:
        if (due := published.priced_at(quarter)) > since:
            yield iso(quarter), due


def _id(*about: object) -> str:
    """The same for the same report, so that a job that runs twice sends it once."""
    return str(uuid5(NAMESPACE_URL, " ".join(map(str, about))))


def send(key: str, at: datetime) -> None:
    period = Period(start := datetime.fromisoformat(key), start + QUARTER)
    allocations, unavailable = _allocations(period), _unavailable(period)
    if not (allocations or unavailable):
        return
    outbox = Outbox({*allocations, *(party for party, _quarter in unavailable)}, at)
    for (party, quarter), bids in unavailable.items():
        envelope = outbox.envelope(party, _id("availability", outbox.codes[party], quarter))
        body = write_availability(envelope, quarter, bids)
        outbox.add(party, Message.Kind.AVAILABILITY, envelope, body, (bid.ref for bid in bids))
    for party, activated in allocations.items():
        envelope = outbox.envelope(party, _id("allocation", outbox.codes[party], key))
        body = write_allocations(envelope, period, activated)
        outbox.add(party, Message.Kind.ALLOCATION, envelope, body, (allocation.ref for allocation in activated))
    with transaction.atomic():
        if not Message.objects.filter(document_id__in=[m.document_id for m in outbox.messages], digest="").exists():
            outbox.send()


def _allocations(period: Period) -> dict[int, list[Allocation]]:
    orders = published.orders_in(period).filter(state=Order.State.CONFIRMED, end__gt=period.start, start__lt=period.end)
    periods: dict[Order, list[PaidPeriod]] = defaultdict(list)
    for part, charge in paid.charges([part for part in delivered.parts(list(orders)) if part.quarter in period]):
        block = Period(part.missing.start, part.missing.end)
        periods[part.order].append(PaidPeriod(block, part.order.mw, charge.price if charge else None))
    found = defaultdict(list)
    for order, its in periods.items():
        found[order.party_id].append(
            Allocation(
                id=_id(order.number, order.pk, period.start),
                ref=order.bid.ref,
                zone=order.bid.zone,
                direction=Direction(order.bid.direction),
                process=Process(order.process),
                periods=its,
                purpose=PURPOSES[order.purpose],
            )
        )
    return found


def _unavailable(period: Period) -> dict[tuple[int, datetime], list[UnavailableBid]]:
    outcomes = Outcome.objects.filter(start__gte=period.start, start__lt=period.end, run__process=Process.SCHEDULED)
    reasons = {
        int(key): why
        for stored in outcomes.values_list("reasons", flat=True)
        for key, why in stored.items()
        if why[0] in UNAVAILABLE
    }
    found = defaultdict(list)
    for bid in sorted(EnergyBid.objects.in_bulk(reasons).values(), key=lambda bid: (bid.start, bid.pk)):
        code, args = reasons[bid.pk]
        found[bid.party_id, bid.start].append(UnavailableBid(bid.ref, bid.zone, _cause(code, args), worded(code, args)))
    return found


def _cause(code: str, args: dict[str, Any]) -> Cause:
    if args.get("cause") == limits.Cause.GRID:
        return Cause.CONGESTION
    return Cause.PROVIDER if code in ("heartbeat", "set-aside", "failed") else Cause.OWN_TERMS
