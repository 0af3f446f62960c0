"""Staff ask for the basis of a bid's price, demand that a bid be split, or reject it."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.bids.rules.market import gate_closes
from markets.activation.models import EnergyBid
from markets.bidding import services
from markets.capacity import bids, gates
from markets.capacity.models import Bid, BidHour
from markets.capacity.rules.articles import ARTICLES
from markets.disturbance.models import TenderBid
from markets.fcr.models import Bid as FcrBid
from markets.news.services import tell
from markets.oversight.models import Inquiry
from markets.oversight.rules import ENERGY_PRICE_BASIS, ENERGY_SPLIT, TENDER_PRICE_BASIS, TENDER_SPLIT
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.models import Role
from portal.rules.markettime import day_of, day_period, label
from portal.rules.numbers import plain
from portal.rules.products import Market, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases.evidence import tidy_name
from qualification.cases.rules.files import file_faults

AnyBid = Bid | TenderBid | EnergyBid
Kind = Inquiry.Kind
TENDER = gettext_noop("tender")  # as a market, beside the daily auctions and the energy market

EVENTS: dict[str, audit.Event] = {
    Kind.BASIS: audit.Event(
        "exception.bid.basis_asked",
        gettext_noop("Document the price of the bid %(bid)s for %(day)s, by %(due)s: %(reason)s"),
    ),
    Kind.SPLIT: audit.Event(
        "exception.bid.split_demanded",
        gettext_noop("Split the bid %(bid)s for %(day)s into bids of at most %(mw)s MW, by %(due)s: %(reason)s"),
    ),
    Kind.REJECTION: audit.Event(
        "exception.bid.rejected", gettext_noop("The bid %(bid)s for %(day)s is rejected: %(reason)s")
    ),
}
ANSWERED = audit.Event(
    "exception.bid.answered", gettext_noop("%(party)s has answered about the bid %(bid)s for %(day)s")
)


def _named(bid: AnyBid | FcrBid) -> dict[str, Any]:
    names = {"party": bid.party, "ref": bid.ref}
    if isinstance(bid, TenderBid):
        day, url = day_of(bid.tender.start), bid.get_absolute_url()
        return names | {"market": TENDER, "product": Product.MFRR_D, "day": day, "bid_url": url, "tender_bid": bid}
    names["product"] = bid.auction.product if isinstance(bid, FcrBid) else bid.product
    if isinstance(bid, Bid | FcrBid):
        return names | {"market": Market.CAPACITY, "day": bid.day, "bid_url": bid.get_absolute_url()}
    url = reverse("energy-bid", args=[bid.pk])
    return names | {"market": Market.ENERGY, "day": day_of(bid.start), "start": bid.start, "bid_url": url}


def _articles(bid: AnyBid) -> tuple[str, str]:
    """For the price's basis, and for a split."""
    if isinstance(bid, TenderBid):
        return TENDER_PRICE_BASIS, TENDER_SPLIT
    if isinstance(bid, Bid):
        return ARTICLES[bid.product].price_basis, ARTICLES[bid.product].split
    return ENERGY_PRICE_BASIS[bid.product], ENERGY_SPLIT[bid.product]


def basis_article(bid: AnyBid | FcrBid) -> str:
    """Sweden's terms have none, so there the provider is only asked."""
    return "" if isinstance(bid, FcrBid) else _articles(bid)[0]


def gate_of(bid: AnyBid) -> datetime:
    if isinstance(bid, TenderBid):
        return bid.tender.closes_at
    if isinstance(bid, Bid):
        return gates.window(bid.product, bid.day).end
    return gate_closes(Product(bid.product), bid.start, terms_for(day_of(bid.start)))


def _open(bid: AnyBid | FcrBid, kind: str, article: str, by: Actor, at: datetime, **more: Any) -> Inquiry:
    row = Inquiry.objects.create(kind=kind, article=article, at=at, **_named(bid), **more)
    about = {"bid": row.ref, "day": row.day, "reason": row.reason}
    about |= {"due": label(row.due or at), "mw": plain(row.largest_mw or 0)}
    tell(EVENTS[kind], row.party, about, subject=row, url=row.get_absolute_url(), article=article, by=by, at=at)
    return row


@transaction.atomic
def ask_basis(*, bid: AnyBid | FcrBid, due: datetime, reason: str, by: Actor, at: datetime) -> Inquiry:
    """Before or after the bid is cleared."""
    by.require({Role.MARKET})
    if due <= at:
        raise Refused(Refusal(gettext_noop("The deadline must lie ahead"), column="due"))
    return _open(bid, Kind.BASIS, basis_article(bid), by, at, due=due, reason=reason)


@transaction.atomic
def demand_split(*, bid: AnyBid, largest_mw: Decimal, due: datetime, reason: str, by: Actor, at: datetime) -> Inquiry:
    by.require({Role.MARKET})
    _basis, article = _articles(bid)
    if bid.ended_at:
        raise Refused(Refusal(gettext_noop("This version of the bid no longer stands"), article=article))
    if not at < due <= (gate := gate_of(bid)):
        message = gettext_noop("The deadline must lie ahead, and no later than the gate at %(time)s")
        raise Refused(Refusal(message, {"time": label(gate)}, article, column="due"))
    if largest_mw >= (mw := max(hour.mw for hour in bid.hours.all()) if isinstance(bid, Bid) else bid.mw):
        message = gettext_noop("The bid has %(mw)s MW, so its parts must be smaller")
        raise Refused(Refusal(message, {"mw": plain(mw)}, article, column="largest_mw"))
    return _open(bid, Kind.SPLIT, article, by, at, due=due, reason=reason, largest_mw=largest_mw)


@transaction.atomic
def reject(*, bid: Bid, unsplit: bool, reason: str, by: Actor, at: datetime) -> Inquiry:
    """For its price, or since it was not split. An energy bid is marked instead (Art. 63(4)-(5))."""
    by.require({Role.MARKET})
    article = ARTICLES[bid.product].split if unsplit else ARTICLES[bid.product].price_basis
    if unsplit and not any(row.kind == Kind.SPLIT and not is_met(row) for row in about(bid)):
        message = gettext_noop("No demand to split this bid is unmet")
        raise Refused(Refusal(message, article=article, column="unsplit"))
    why = Refusal(gettext_noop("Rejected by staff: %(reason)s"), {"reason": reason}, article)
    if not services.remove(bids.CAPACITY, bids=Bid.objects.filter(pk=bid.pk), party=bid.party, why=why, by=by, at=at):
        message = gettext_noop("Only a bid that stands and is not cleared can be rejected. Withdraw the result first")
        raise Refused(Refusal(message, article=article))
    return _open(bid, Kind.REJECTION, article, by, at, reason=reason)


@transaction.atomic
def answer(*, row: Inquiry, text: str, file_name: str = "", file: bytes | None = None, by: Actor, at: datetime) -> None:
    """Once, also after the deadline."""
    by.require(TRADERS)
    if row.party_id != by.party.pk:
        raise PermissionDenied
    if file is not None:
        refuse_any(file_faults(file_name, file))
    unanswered = Inquiry.objects.filter(pk=row.pk, answered_at=None)
    if not unanswered.update(answer=text, answered_at=at, file_name=tidy_name(file_name)[-120:], file=file):
        raise Refused(Refusal(gettext_noop("This has been answered already")))
    data = {"bid": row.ref, "day": row.day}
    tell(ANSWERED, row.party, data, subject=row, url=row.get_absolute_url(), article=row.article, by=by, at=at)


def about(bid: AnyBid) -> list[Inquiry]:
    """About any version of it."""
    names = _named(bid)
    same = {name: names[name] for name in ("party", "market", "day", "ref")}
    if isinstance(bid, TenderBid):  # a month and its extra purchase may share both the day and the id
        same["tender_bid__in"] = bid.versions()
    return list(Inquiry.objects.filter(**same).defer("file").order_by("pk"))


def is_met(row: Inquiry) -> bool:
    """A split is met once no bid of that id is too large, in the periods that could still be changed."""
    if row.kind != Kind.SPLIT:
        return row.kind == Kind.REJECTION or row.answered_at is not None
    if row.tender_bid:
        return not row.tender_bid.versions().filter(state=TenderBid.State.STANDING, mw__gt=row.largest_mw).exists()
    if row.start is None:
        of_bid = {"bid__party": row.party_id, "bid__day": row.day, "bid__ref": row.ref}
        return not BidHour.objects.filter(**of_bid, bid__state=Bid.State.STANDING, mw__gt=row.largest_mw).exists()
    quarters = EnergyBid.objects.filter(start__gte=row.start, start__lt=day_period(row.day).end, ended_at=None)
    return not quarters.filter(party=row.party_id, ref=row.ref, mw__gt=row.largest_mw).exists()
