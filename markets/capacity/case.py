"""Shapes a day's bids, demand and borders into the case that the engine clears."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_noop

from markets.bidding.auctions import case_bid
from markets.bidding.rules.hourly import Slot
from markets.capacity import demand, prices, stored
from markets.capacity.models import Bid, Outcome
from markets.capacity.rules import together
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS, RAISED_SHARE, SHARE
from markets.clearing.rules import Reason
from markets.prices.models import Border
from portal.calendar.clock import terms_for
from portal.rules.markettime import HOUR, day_period, floor, hours
from portal.rules.numbers import money, plain
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES
from qualification import register
from qualification.rules.group import BRP_ARTICLE

TAKEN_IN_AFRR = Reason("linked", gettext_noop("Taken in aFRR, through the link"), {}, "13(1)(c)")


@dataclass(frozen=True)
class Entrant:
    """One bid of the case: an hour of a stored bid, or a whole block."""

    bid: Bid
    offer: Offer
    slots: list[Slot]
    zone: str
    cut: Reason | None = None  # why `slots` has fewer MW than were bid


@dataclass
class Prepared:
    product: str
    day: date
    case: dict[str, Any] = field(default_factory=dict)
    entrants: dict[str, Entrant] = field(default_factory=dict)  # by id in the case, in order of receipt
    left_out: list[tuple[Entrant, Reason]] = field(default_factory=list)

    def leave_out(self, key: str, reason: Reason) -> None:
        self.left_out.append((self.entrants.pop(key), reason))


# Each may change the entrants, and the case that has no bids yet.
Step = Callable[[Prepared], None]


def prepare(product: str, day: date, steps: Sequence[Step]) -> Prepared:
    prepared = Prepared(product, day)
    terms, starts = terms_for(day), hours(day)
    index = {start: n for n, start in enumerate(starts)}
    groups = register.groups_on(day)
    pairs = stored.with_offers(stored.standing(day).filter(product=product))
    for bid, offer in pairs:
        zone = groups[offer.station_group].zone if offer.station_group in groups else bid.zone
        for slots in offer.parts():
            prepared.entrants[f"{bid.group.code}/{bid.ref}/{index[slots[0].start]}"] = Entrant(bid, offer, slots, zone)
    if product == Product.MFRR:
        _leave_out_linked(prepared)
    _leave_out_unqualified(prepared, groups)
    limits = _limit_groups(pairs, len(starts))
    prepared.case = {
        "market": "capacity",
        "product": product,
        "day": day.isoformat(),
        "hours": len(starts),
        "zones": list(ZONES),
        "step": plain(terms[MARKETS[product].step_mw]),
        "share": plain(terms[SHARE]),
        "raised_share": plain(terms[RAISED_SHARE]),
        "demand": joined(
            {"zone": row.zone, "direction": row.direction, **_span(index[row.start]), "mw": plain(row.mw)}
            for row in demand.of_day(product, day).filter(mw__gt=0).order_by("zone", "direction", "start")
        ),
        "borders": joined(borders(product, day, index)),
        "limit_groups": list(limits.values()),
    }
    for step in steps:
        step(prepared)
    prepared.case["bids"] = [_bid(key, entrant, index, limits) for key, entrant in prepared.entrants.items()]
    return prepared


def _span(hour: int) -> dict[str, int]:
    return {"start": hour, "end": hour + 1}


def joined(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Hours that follow each other with the same figures make one row."""
    found: list[dict[str, Any]] = []
    for row in rows:
        if found and found[-1] | _span(found[-1]["end"]) == row:
            found[-1]["end"] = row["end"]
        else:
            found.append(row)
    return found


def _bid(key: str, entrant: Entrant, index: dict[datetime, int], limits: dict[str, Any]) -> dict[str, Any]:
    offer, party = entrant.offer, entrant.bid.party_id
    row = case_bid(key, entrant.slots, index[entrant.slots[0].start], zone=entrant.zone, direction=offer.direction)
    # Labels are each provider's own, and a curve's groups may have been moved apart since it was bid.
    if offer.curve:
        row["curve"] = f"{party}/{entrant.zone}/{offer.curve}"
    if f"{party}/{offer.limit_key}" in limits:
        row["limit_group"] = f"{party}/{offer.limit_key}"
    return row


def _limit_groups(pairs: list[tuple[Bid, Offer]], day_hours: int) -> dict[str, dict[str, Any]]:
    members = defaultdict(list)
    for bid, offer in pairs:
        if offer.limit_key:
            members[f"{bid.party_id}/{offer.limit_key}"].append(offer)
    limits = {name: together.limits_of(offers) for name, offers in members.items()}
    return {
        name: {"id": name, "max_duration": duration or day_hours, "rest": rest or 1}
        for name, (duration, rest) in limits.items()
    }


def _leave_out_linked(prepared: Prepared) -> None:
    accepted = Outcome.objects.filter(clearing=prices.current(Product.AFRR, prepared.day), accepted_mw__gt=0)
    rows = accepted.values_list("hour__bid__party", "hour__bid__link", "hour__bid__ref", "hour__start")
    taken = {(party, link or ref, start) for party, link, ref, start in rows}
    for key, entrant in list(prepared.entrants.items()):
        if (entrant.bid.party_id, entrant.offer.link_key, entrant.slots[0].start) in taken:
            prepared.leave_out(key, TAKEN_IN_AFRR)


def _leave_out_unqualified(prepared: Prepared, groups: dict[str, register.Group]) -> None:
    """A volume may have expired or shrunk since it was bid. The bids received first stay."""
    message = gettext_noop("Left out: the station group is no longer prequalified for this much")
    reason = Reason("unqualified", message, {}, MARKETS[prepared.product].prequalified)
    without_brp = Reason("unqualified", gettext_noop("Left out: the station group has no BRP"), {}, BRP_ARTICLE)
    kept: dict[together.Place, list[together.Part]] = defaultdict(list)
    for key, entrant in list(prepared.entrants.items()):
        offer, group = entrant.offer, groups.get(entrant.offer.station_group)
        parts = {(offer.station_group, offer.direction, slot.start): (offer, slot) for slot in entrant.slots}
        if group and not group.has_brp:
            prepared.leave_out(key, without_brp)
        elif group is None or any(
            together.offered([*kept[place], part], offer.product) > group.qualified(offer.product, offer.direction)
            for place, part in parts.items()
        ):
            prepared.leave_out(key, reason)
        else:
            for place, part in parts.items():
                kept[place].append(part)


def borders(product: str, day: date, index: dict[datetime, int]) -> list[dict[str, Any]]:
    """An hour has the least capacity and the highest cost of its quarters, and is closed if one is missing."""
    period = day_period(day)
    quarters = defaultdict(list)
    rows = Border.objects.filter(start__gte=period.start, start__lt=period.end)
    for a, b, start, ntc, cost in rows.values_list("from_zone", "to_zone", "start", "ntc", "cost"):
        quarters[a, b, index[floor(start, HOUR)]].append((ntc, cost))
    taken = _taken_by_afrr(day, index) if product == Product.MFRR else {}
    return [
        {
            "from": a,
            "to": b,
            **_span(hour),
            "ntc": plain(min(ntc for ntc, _ in values)),
            "taken": plain(taken.get((a, b, hour), 0)),
            "cost": money(max(cost for _, cost in values)),
        }
        for (a, b, hour), values in sorted(quarters.items())
        if len(values) == 4
    ]


def _taken_by_afrr(day: date, index: dict[datetime, int]) -> dict[tuple[str, str, int], Decimal]:
    """Art. 14(4). Downward capacity travels against its flow, as its energy would."""
    taken: dict[tuple[str, str, int], Decimal] = defaultdict(Decimal)
    clearing = prices.current(Product.AFRR, day)
    for flow in clearing.flows.all() if clearing else []:
        way = (flow.from_zone, flow.to_zone) if flow.direction == Direction.UP else (flow.to_zone, flow.from_zone)
        taken[*way, index[flow.start]] += flow.mw
    return taken
