"""The TSO ends obligations: with a withdrawn result, a cancelled special purchase or an exclusion."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.capacity import prices, waiting
from markets.capacity.fallback.results import lock_day
from markets.capacity.models import Auction, Clearing, WaitingResult
from markets.capacity.purchases.models import EXTRA, Purchase
from markets.capacity.rules.terms import MARKETS
from markets.news.services import announce, tell
from markets.obligations import book
from markets.obligations.models import Obligation
from markets.rules.periods import span
from markets.staff import require_operator
from markets.transfers import answers
from portal.access import Actor
from portal.history import audit, changes
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import label, legal
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused
from qualification.models import Exclusion

WITHDRAWN = audit.Event(
    "exception.result.withdrawn",
    gettext_noop("The %(product)s result for %(day)s, published %(published)s, is withdrawn: %(reason)s"),
)
ENDED = gettext_noop(
    "Your %(product)s obligations for %(day)s have ended with the withdrawn result, transfers included"
)
CANCELLED = audit.Event(
    "exception.purchase.cancelled",
    gettext_noop("Cancelled the special purchase of %(mw)s MW at %(group)s from %(start)s to %(end)s: %(reason)s"),
)
CARRIED = gettext_noop("Coming %(product)s obligations of %(party)s have been ended, also those transferred to you")


@transaction.atomic
def end(obligations: QuerySet[Obligation], *, at: datetime) -> int:
    """With the transfers that rest on them."""
    standing = obligations.filter(ended_at=None)
    changes.touch(standing.values_list("day", flat=True), gettext_noop("Obligations were ended"), at=at)
    if count := standing.update(ended_at=at, changed_at=at):
        answers.obligations_ended(Obligation.objects.filter(ended_at=at), at)
    return count


@transaction.atomic
@scopes_disabled()  # the result is everyone's
def withdraw_result(*, clearing: Clearing, reason: str, by: Actor, at: datetime) -> None:
    """mFRR was cleared on top of aFRR, so it goes with it (Art. 13(1)(c), 14(4)). Extra purchases stand."""
    require_operator(by)
    day, first = clearing.auction.day, clearing.auction.product
    book.lock(Organisation.objects.exclude(tso=None))  # no transfer may rest on what is ending
    locked = lock_day(day)
    if prices.current(first, day) != clearing:
        raise Refused(Refusal(gettext_noop("This result has been withdrawn already")))
    if at >= legal(day):
        message = gettext_noop("%(day)s has begun, so its obligations stand. Hold and correct a price instead")
        raise Refused(Refusal(message, {"day": day}, MARKETS[first].payment))
    for product in list(MARKETS)[list(MARKETS).index(first) :]:
        waiting.end(locked[product], WaitingResult.End.REPLACED, at)
        if (result := prices.current(product, day)) is None:
            continue
        Clearing.objects.filter(pk=result.pk).update(current=False, withdrawn_at=at)
        Auction.objects.filter(pk=locked[product].pk).update(manual=True)
        won = Obligation.objects.filter(day=day, product=product, ended_at=None).exclude(origin__startswith=EXTRA)
        about, article = {"product": product, "day": day}, MARKETS[product].results
        for party in Organisation.objects.filter(
            Q(pk__in=won.values("party")) | Q(pk__in=won.values("entries__party"))
        ):
            notices.notify(
                party,
                ENDED,
                about,
                kind=notices.Kind.OBLIGATIONS_ENDED,
                at=at,
                url=reverse("withdrawn-result", args=[result.pk]),
                article=article,
            )
        end(won, at=at)
        about["published"] = label(result.published_at)
        announce(WITHDRAWN, about, reason=reason, day=day, subject=locked[product], article=article, by=by, at=at)


@transaction.atomic
def cancel_special(*, purchase: Purchase, reason: str, by: Actor, at: datetime) -> None:
    """Before its first hour. Its MW can then be bought again."""
    require_operator(by)
    purchase.party.lock()
    if purchase.bid_id is None or purchase.start <= at:
        message = gettext_noop("Only a special purchase whose delivery has not begun can be cancelled")
        raise Refused(Refusal(message, article=purchase.article))
    if not end(Obligation.objects.filter(origin=purchase.origin), at=at):
        raise Refused(Refusal(gettext_noop("The purchase has ended already"), article=purchase.article))
    about = {"mw": plain(purchase.mw), "group": purchase.group, "reason": reason} | span(purchase.period)
    url = reverse("purchases")
    tell(CANCELLED, purchase.party, about, subject=purchase, url=url, article=purchase.article, by=by, at=at)


def end_coming(exclusion: Exclusion, at: datetime) -> int:
    """The hour under way stands. So does what the party carries for another provider, whose award it is."""
    party = exclusion.party
    coming = Obligation.objects.filter(party=party, product=exclusion.product, start__gte=at, ended_at=None)
    for carrier in Organisation.objects.filter(pk__in=coming.values("entries__party")).exclude(pk=party.pk):
        data = {"product": exclusion.product, "party": party.name}
        notices.notify(carrier, CARRIED, data, kind=notices.Kind.OBLIGATIONS_ENDED, at=at, url=reverse("obligations"))
    return end(coming, at=at)
