"""For a bad day: extend a gate, withdraw a result, and publish a new one."""

from collections.abc import Iterable
from datetime import date, datetime

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.bidding.auctions import run
from markets.capacity import auctions, case, gates, prices, waiting
from markets.capacity.fallback.models import Fallback
from markets.capacity.models import Auction, Clearing, WaitingResult
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.rules.terms import MARKETS
from markets.clearing.rules import Reason
from markets.news.services import announce
from markets.staff import require_operator
from portal.access import Actor
from portal.history import audit
from portal.rules.markettime import hours, label, legal
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused
from portal.scheduling.schedule import NotYet

# Staff wait for the answer, so the solver gets less than it does at the gate.
LONGEST_WAIT_S = 60

EXTENDED = audit.Event(
    "exception.gate.extended",
    gettext_noop("The %(product)s gate for %(day)s is extended from %(was)s to %(gate)s: %(reason)s"),
)
PUBLISHED = audit.Event(
    "exception.result.published",
    gettext_noop("Staff have cleared the %(product)s auction for %(day)s, and its result stands: %(reason)s"),
)


def lock_day(day: date) -> dict[str, Auction]:
    return {auction.product: auction for auction in gates.lock((day, product) for product in MARKETS)}


@transaction.atomic
def extend_gate(*, day: date, products: Iterable[str], gate: datetime, reason: str, by: Actor, at: datetime) -> None:
    """Also reopens an auction that has closed without a result. It then clears by itself, at the new gate."""
    require_operator(by)
    locked = lock_day(day)
    for product in products:
        was, article = gates.window(product, day).end, MARKETS[product].gate.article
        about = {"product": product, "day": day}
        if prices.current(product, day):
            message = gettext_noop("The %(product)s auction for %(day)s has a result. Withdraw that first")
            raise Refused(Refusal(message, about, MARKETS[product].binding))
        if not max(was, at) < gate < legal(day):
            message = gettext_noop("The new gate must lie after %(time)s, and before the delivery day begins")
            raise Refused(Refusal(message, {"time": label(max(was, at))}, article, column="gate"))
        in_fallback = Fallback.objects.filter(auction=locked[product], ended_at=None).exists()
        Auction.objects.filter(pk=locked[product].pk).update(extended_to=gate, closed=False, manual=in_fallback)
        waiting.end(locked[product], WaitingResult.End.REPLACED, at)
        about |= {"was": label(was), "gate": label(gate)}
        announce(EXTENDED, about, reason=reason, day=day, subject=locked[product], article=article, by=by, at=at)


def _without_past_hours(prepared: case.Prepared, at: datetime) -> None:
    """Nobody can be bound to an hour that has begun."""
    begun = Reason(
        "begun", gettext_noop("The hour had begun when staff cleared"), {}, MARKETS[prepared.product].results
    )
    for key, entrant in list(prepared.entrants.items()):
        if entrant.slots[0].start < at:
            prepared.leave_out(key, begun)
    first = sum(start < at for start in hours(prepared.day))
    ahead = (row for row in prepared.case["demand"] if row["end"] > first)
    prepared.case["demand"] = [row | {"start": max(row["start"], first)} for row in ahead]


@scopes_disabled()
def clear_by_hand(*, auction: Auction, reason: str, by: Actor, at: datetime) -> Clearing | WaitingResult:
    """After a withdrawal or in a fallback. It needs no worker, and must be called outside any transaction."""
    require_operator(by)
    product, day = auction.product, auction.day
    about, article = {"product": product, "day": day}, MARKETS[product].results
    if not Auction.objects.filter(pk=auction.pk, manual=True).exists():
        raise Refused(Refusal(gettext_noop("The %(product)s auction for %(day)s does not wait for staff"), about))
    if at < (gate := gates.window(product, day).end):
        message = gettext_noop("Bids are taken until %(time)s")
        raise Refused(Refusal(message, {"time": label(gate)}, MARKETS[product].gate.article))
    if product == Product.MFRR and not prices.current(Product.AFRR, day):
        raise Refused(Refusal(gettext_noop("aFRR is cleared first"), article="14(4)"))
    if Fallback.objects.filter(auction=auction, ended_at=None).exists():
        article = f"{ARTICLES[product].fallback}(4)"

    def told() -> None:
        announce(PUBLISHED, about, reason=reason, day=day, subject=auction, article=article, by=by, at=at)

    steps = [lambda prepared: _without_past_hours(prepared, at), *auctions.STEPS]
    seconds = min(settings.AUCTION_TIME_LIMIT_S, LONGEST_WAIT_S)
    try:
        published = run(auctions.CapacityAuction(product, day, seconds, steps, told), at)
    except NotYet:
        published = False
    if not (published and (made := prices.current(product, day) or waiting.open_results(product, day).first())):
        raise Refused(Refusal(gettext_noop("Someone changed the auction while it was being cleared. Look again")))
    return made
