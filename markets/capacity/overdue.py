"""A result is due by 09:00 (Art. 18(5), 33(5)). Staff and bidders are told of one that has not come by then."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.capacity import demand, gates, stored, waiting
from markets.capacity.models import Auction
from markets.capacity.rules.terms import MARKETS
from portal.access import TRADERS
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, day_of, days, label
from portal.rules.tsos import NORWAY

LATE = gettext_noop("The result of the %(product)s auction for %(day)s was due %(time)s, and is not yet published")


def _is_awaited(product: str, day: date) -> bool:
    """Not where staff have put off the gate or taken over, since they have then told the bidders themselves."""
    if waiting.open_results(product, day).exists():
        return True
    handled = Q(clearings__isnull=False) | Q(manual=True) | Q(extended_to__isnull=False)
    if Auction.objects.filter(handled, product=product, day=day).exists():
        return False
    return stored.standing(day).filter(product=product).exists() or demand.of_day(product, day).exists()


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for day in days(day_of(since) + DAY, day_of(until) + DAY):
        for product, market in MARKETS.items():
            if since < (due := market.result_due(day, terms_for(day))) <= until and _is_awaited(product, day):
                yield f"{day}/{product}", due


@transaction.atomic
def run(key: str, at: datetime) -> None:
    text, product = key.split("/")
    day, market = date.fromisoformat(text), MARKETS[product]
    gates.lock([(day, product)])  # so that the result is not published meanwhile
    told = notices.of_kind(notices.Kind.AUCTION_LATE).filter(args__product=product, args__day=text)
    if not _is_awaited(product, day) or told.exists():
        return
    terms = terms_for(day)
    args = {"product": product, "day": text, "time": label(market.result_due(day, terms))}
    article = terms.article(market.published_by)
    for tso in Organisation.objects.filter(tso=None, country=NORWAY):
        notices.notify(
            tso,
            LATE,
            args,
            kind=notices.Kind.AUCTION_LATE,
            at=at,
            url=reverse("capacity-auctions"),
            article=article,
            mail_to={Role.MARKET},
        )
    url = f"{reverse('capacity-results')}?day={day}&product={product}"
    for party in Organisation.objects.filter(pk__in=stored.standing(day).filter(product=product).values("party")):
        notices.notify(
            party, LATE, args, kind=notices.Kind.AUCTION_LATE, at=at, url=url, article=article, mail_to=TRADERS
        )
