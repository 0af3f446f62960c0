"""Closes a gate, clears the auction with the common engine, verifies the result and publishes it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop as _

from markets.clearing import progress
from markets.clearing import rules as engine
from markets.fcr import bids, book, buybacks
from markets.fcr.models import Auction, AuctionHour, Bid, BidHour, BuyBack, Proof, Rate
from markets.fcr.rules.offers import Slot
from markets.fcr.rules.terms import BIDDING, DIRECTIONS, FIRST, RANKING, SECOND, STAGES, STEP, in_euros
from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal import audit, bulk, intake, notices
from portal.clock import terms_for
from portal.models import Organisation, Role
from portal.rules.markettime import HOUR, hours
from portal.rules.numbers import ZERO, cents, money, plain
from portal.rules.products import Fcr
from portal.rules.tsos import section
from portal.schedule import NotYet
from qualification.units import approved

AREA = "SE"  # the control area, for which the demand is set (3.2.2)
PUBLISHED = audit.Event("fcr.auction.published", _("Published the %(auction)s auction of %(product)s for %(day)s"))
NO_DEMAND = _("Nothing was sought in this hour")
UNQUALIFIED = _("Left out: with your earlier bids, it passes the volume that was approved when the gate closed")


@dataclass
class Entrant:
    """A block, or one hour of another bid."""

    bid: Bid
    slots: list[Slot]
    euros: Decimal


@dataclass
class Prepared:
    case: dict[str, Any]
    sought: dict[datetime, Decimal]
    sek_per_eur: Decimal | None
    entrants: dict[str, Entrant] = field(default_factory=dict)
    left_out: list[Entrant] = field(default_factory=list)


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for day, stage, product in Auction.objects.filter(published_at=None).values_list("day", "stage", "product"):
        yield f"{day}/{stage}/{product}", book.window(stage, day).end


def run(key: str, at: datetime) -> None:
    text, stage, product = key.split("/")
    place = date.fromisoformat(text), stage, product
    if stage == SECOND and Auction.objects.filter(day=place[0], stage=FIRST, product=product, published_at=None):
        raise NotYet
    intake.await_requests(before=book.window(stage, place[0]).end)
    with transaction.atomic():
        auction = book.lock([place])[place]
        if auction.published_at:
            return
        Auction.objects.filter(pk=auction.pk).update(closed=True)
    # Solved outside any transaction, since SQLite has one writer.
    prepared = prepare(auction)
    with progress.shown(product, auction.day) as show:
        result = engine.clear(prepared.case, time_limit_s=settings.AUCTION_TIME_LIMIT_S, on_progress=show)
    with transaction.atomic():
        auction = book.lock([place])[place]
        entered = {entrant.bid.pk for entrant in [*prepared.entrants.values(), *prepared.left_out]}
        if entered != set(auction.bids.filter(state=Bid.State.STANDING).values_list("pk", flat=True)):
            raise NotYet  # a provider was excluded while the solver ran
        if not auction.published_at:
            publish(auction, prepared, result, at)


def _sought(auction: Auction, owed: book.Volumes) -> dict[datetime, Decimal]:
    """D-1 completes D-2 (3.1): it seeks both demands, less what is held once the buy-back bids are taken out."""
    wanted = dict.fromkeys(hours(auction.day), ZERO)
    demands = AuctionHour.objects.filter(auction__day=auction.day, auction__product=auction.product)
    for start, mw in demands.filter(auction__stage__in={FIRST, auction.stage}).values_list("start", "demand"):
        wanted[start] += mw
    for (_portfolio, product, start), mw in owed.items():
        wanted[start] -= mw if product == auction.product else 0
    for one in BuyBack.objects.filter(day=auction.day, product=auction.product, state=BuyBack.State.BID):
        for start in one.period.starts(HOUR):
            wanted[start] += min(one.mw, owed[one.portfolio_id, one.product, start])
    return {start: max(ZERO, mw) for start, mw in wanted.items()}


def prepare(auction: Auction) -> Prepared:
    day, product = auction.day, auction.product
    limits, taken = approved.on(day), book.owed(day)
    sought, rate = _sought(auction, taken), Rate.on(day - STAGES[auction.stage].ahead)
    place = {"zone": AREA, "direction": "down" if product == Fcr.D_DOWN else "up"}
    numbers = {start: n for n, start in enumerate(sought)}
    case: dict[str, Any] = {
        "market": "capacity",
        "product": product,
        "day": str(day),
        "auction": auction.stage,
        "hours": len(numbers),
        "step": plain(terms_for(day)[STEP]),
        "pricing": "pay-as-bid",
        "zones": [AREA],
        "demand": [place | {"start": n, "end": n + 1, "mw": plain(mw)} for n, mw in enumerate(sought.values()) if mw],
        "bids": [],
    }
    prepared = Prepared(case, sought, rate.sek_per_eur if rate else None)
    for bid, offer in bids.with_offers(auction.bids.filter(state=Bid.State.STANDING)):
        for slots in [offer.slots] if bid.block else [[slot] for slot in offer.slots]:
            entrant = Entrant(bid, slots, in_euros(slots[0].price, bid.currency, prepared.sek_per_eur))
            places, mw, hour = [(bid.portfolio_id, product, slot.start) for slot in slots], slots[0].mw, slots[0].start
            if any(taken[one] + mw > limits.of(bid.portfolio_id, product) for one in places):
                prepared.left_out.append(entrant)
                continue
            taken.update({one: taken[one] + mw for one in places})
            prepared.entrants[name := f"{bid.pk}/{numbers[hour]}"] = entrant
            size = {"mw": plain(mw), "min_mw": plain(mw)} | ({"block_hours": len(slots)} if len(slots) > 1 else {})
            case["bids"].append({"id": name, **place, "hour": numbers[hour], **size, "price": money(entrant.euros)})
    return prepared


def publish(auction: Auction, prepared: Prepared, result: dict[str, Any], at: datetime) -> None:
    if faults := engine.verify(prepared.case, result):
        raise RuntimeError(f"the result fails its check and is not published: {'; '.join(map(str, faults[:5]))}")
    auction.published_at, auction.status, auction.sek_per_eur = at, result["status"], prepared.sek_per_eur
    auction.cost, auction.shortage = Decimal(result["cost"]), Decimal(result["shortage"])
    auction.save()
    Proof.objects.create(auction=auction, case=prepared.case, result=result)
    _store_outcomes(prepared, result)
    winners = [prepared.entrants[name] for name in result["accepted"]]
    accepted: dict[datetime, list[Entrant]] = defaultdict(list)
    for entrant in winners:
        for slot in entrant.slots:
            accepted[slot.start].append(entrant)
    highest = {start: max(one.euros for one in entrants) for start, entrants in accepted.items()}
    pages = {bid.pk: bid.get_absolute_url() for bid in {entrant.bid for entrant in winners}}
    won = [
        Obligation(
            party_id=one.bid.party_id,
            product=auction.product,
            zone=one.bid.portfolio.zone,
            direction=DIRECTIONS[auction.product],
            group_id=one.bid.portfolio.group_id,
            day=auction.day,
            start=start,
            mw=one.slots[0].mw,
            price=one.euros,
            marginal_price=highest[start],
            article=section("5.1"),
            origin=f"fcr-auction:{auction.pk}",
            bid=one.bid.ref,
            url=pages[one.bid.pk],
        )
        for start, entrants in accepted.items()
        for one in entrants
    ]
    ledger.award(won, at=at)
    demands, rows = dict(auction.hours.values_list("start", "demand")), []
    for start, sought in prepared.sought.items():
        mw = sum((one.slots[0].mw for one in accepted[start]), ZERO)
        mean = cents(sum(one.slots[0].mw * one.euros for one in accepted[start]) / mw) if mw else None
        rows.append((auction.pk, start, demands.get(start, ZERO), sought, mw, highest.get(start), mean))
    names = ("auction", "start", "demand", "sought", "procured", "highest", "mean")
    bulk.insert(AuctionHour, names, rows, replace_on=names[:2])
    _tell(auction, prepared, won, at)
    if auction.stage == SECOND:
        buybacks.carry_out_bids(auction, at)


def _store_outcomes(prepared: Prepared, result: dict[str, Any]) -> None:
    reasons = engine.explain(prepared.case, result)
    judged = [(one, False, {"message": UNQUALIFIED, "args": {}, "article": BIDDING}) for one in prepared.left_out]
    for name, entrant in prepared.entrants.items():
        why = reasons[name]
        message = NO_DEMAND if why.code == "no-demand" else why.message
        judged.append((entrant, name in result["accepted"], {"message": message, "args": why.args, "article": RANKING}))
    rows = (
        (one.bid.pk, slot.start, slot.mw, slot.price, one.euros, accepted, reason)
        for one, accepted, reason in judged
        for slot in one.slots
    )
    names = ("bid", "start", "mw", "price", "euros", "accepted", "reason")
    bulk.insert(BidHour, names, rows, replace_on=names[:2])


def _tell(auction: Auction, prepared: Prepared, won: list[Obligation], at: datetime) -> None:
    about = {"auction": auction.stage, "product": auction.product, "day": auction.day}
    url = f"{reverse('fcr-bids')}?day={auction.day}"
    bidders = {entrant.bid.party_id for entrant in [*prepared.entrants.values(), *prepared.left_out]}
    for party in Organisation.objects.filter(pk__in=bidders):
        own = [one for one in won if one.party_id == party.pk]
        mwh, eur = sum((one.mw for one in own), ZERO), sum((cents(one.mw * one.price) for one in own), ZERO)
        message = _("The %(auction)s auction of %(product)s for %(day)s accepted none of your bids")
        if own:
            message = _("The %(auction)s auction of %(product)s for %(day)s accepted %(mwh)s MW-hours, for EUR %(eur)s")
        args = about | {"mwh": plain(mwh), "eur": money(eur)}
        notices.notify(party, message, args, at=at, url=url, article=section("4.2.2"))
    troubles = {
        _("The %(auction)s auction of %(product)s for %(day)s fell %(mwh)s MW-hours short"): bool(auction.shortage),
        _("Time ran out in the %(auction)s auction of %(product)s for %(day)s"): auction.status != "optimal",
    }
    for tso in book.tsos():
        PUBLISHED.record(by=None, at=at, party=tso, subject=auction, data=about)
        for message in filter(troubles.get, troubles):
            args = about | {"mwh": plain(auction.shortage or 0)}
            notices.notify(tso, message, args, at=at, url=reverse("fcr-auctions"), mail_to={Role.MARKET})
