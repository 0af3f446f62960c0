"""FCR's auctions: the case that the engine clears, and what a result stores."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.bidding import auctions
from markets.bidding.rules.hourly import Slot
from markets.clearing import rules as engine
from markets.fcr import book, buybacks
from markets.fcr.models import AUCTION_ORIGIN, Auction, AuctionHour, Bid, BidHour, BuyBack, Proof, Rate
from markets.fcr.rules.terms import BIDDING, DIRECTIONS, FIRST, RANKING, SECOND, STAGES, STEP, in_euros
from markets.obligations import ledger
from markets.obligations.models import Obligation
from markets.rules.charges import Missing
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, hours
from portal.rules.numbers import ZERO, cents, plain
from portal.rules.products import Fcr
from portal.rules.tsos import SWEDEN, section
from portal.scheduling.schedule import NotYet
from portal.storage import bulk
from qualification.units import approved

AREA = "SE"  # the control area, for which the demand is set (3.2.2)
RESULT = auctions.Announcement(
    audit.Event("fcr.auction.published", gettext_noop("Published the %(auction)s auction of %(product)s for %(day)s")),
    won=gettext_noop("The %(auction)s auction of %(product)s for %(day)s accepted %(mwh)s MW-hours, for EUR %(eur)s"),
    lost=gettext_noop("The %(auction)s auction of %(product)s for %(day)s accepted none of your bids"),
    short=gettext_noop("The %(auction)s auction of %(product)s for %(day)s fell %(mwh)s MW-hours short"),
    timed_out=gettext_noop("Time ran out in the %(auction)s auction of %(product)s for %(day)s"),
)
NO_DEMAND = gettext_noop("Nothing was sought in this hour")
UNQUALIFIED = gettext_noop(
    "Left out: with your earlier bids, it passes the volume that was approved when the gate closed"
)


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


@dataclass
class FcrAuction(auctions.Auction[tuple[Prepared, dict[str, Any]]]):
    day: date
    stage: str
    product: str

    def gate(self) -> datetime:
        return book.window(self.stage, self.day).end

    def lock(self) -> bool:
        first = Auction.objects.filter(day=self.day, stage=FIRST, product=self.product, published_at=None)
        if self.stage == SECOND and first.exists():
            raise NotYet
        (self.row,) = book.lock([(self.day, self.stage, self.product)]).values()
        return self.row.published_at is not None

    def close(self, at: datetime) -> None:
        Auction.objects.filter(pk=self.row.pk).update(closed=True)

    def inputs(self) -> object:
        return set(self.row.bids.filter(ended_at=None).values_list("pk", flat=True))

    def solve(self) -> tuple[Prepared, dict[str, Any]]:
        prepared = prepare(self.row)
        return prepared, auctions.clear(prepared.case)

    def publish(self, solved: tuple[Prepared, dict[str, Any]], at: datetime) -> None:
        publish(self.row, *solved, at)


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


def case_direction(product: str) -> str:
    """The engine knows no symmetric product, and FCR-N has an auction to itself."""
    return "down" if product == Fcr.D_DOWN else "up"


def prepare(auction: Auction) -> Prepared:
    day, product = auction.day, auction.product
    limits, taken = approved.on(day), book.owed(day)
    sought, rate = _sought(auction, taken), Rate.on(day - STAGES[auction.stage].ahead)
    place = {"zone": AREA, "direction": case_direction(product)}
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
    for bid, offer in book.with_offers(auction.bids.filter(state=Bid.State.STANDING)):
        for slots in offer.parts():
            entrant = Entrant(bid, slots, in_euros(slots[0].price, bid.currency, prepared.sek_per_eur))
            places, mw, hour = [(bid.portfolio_id, product, slot.start) for slot in slots], slots[0].mw, slots[0].start
            if any(taken[one] + mw > limits.of(bid.portfolio_id, product) for one in places):
                prepared.left_out.append(entrant)
                continue
            taken.update({one: taken[one] + mw for one in places})
            prepared.entrants[name := f"{bid.pk}/{numbers[hour]}"] = entrant
            whole = [replace(slot, min_mw=mw, price=entrant.euros) for slot in slots]
            case["bids"].append(auctions.case_bid(name, whole, numbers[hour], **place))
    return prepared


def publish(auction: Auction, prepared: Prepared, result: dict[str, Any], at: datetime) -> None:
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
            origin=f"{AUCTION_ORIGIN}{auction.pk}",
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
    _tell(auction, prepared, result, won, at)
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


def _tell(auction: Auction, prepared: Prepared, result: dict[str, Any], won: list[Obligation], at: datetime) -> None:
    about = {"auction": auction.stage, "product": auction.product, "day": auction.day}
    bidders = {entrant.bid.party_id for entrant in [*prepared.entrants.values(), *prepared.left_out]}
    url = f"{reverse('fcr-bids')}?day={auction.day}"
    RESULT.tell_bidders(bidders, won, about, at=at, url=url, article=section("4.2.2"))
    RESULT.tell_staff(SWEDEN, auction, result, about, url=reverse("fcr-auctions"), at=at)


def uncleared(day: date, terms: Edition) -> list[Missing]:
    """For the settlement: the providers whose bids wait for an auction that is stuck."""
    waiting = Bid.objects.filter(day=day, state=Bid.State.STANDING, auction__published_at=None)
    message = gettext_noop("The FCR auction has no result yet, so its capacity is not paid")
    return [Missing(message, party_id=party) for party in sorted(set(waiting.values_list("party", flat=True)))]
