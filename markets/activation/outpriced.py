"""A corrected day-ahead price can leave a standing bid on its wrong side (Art. 62(6), 78(5))."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime

from django.db.models import F, OuterRef, Q, Subquery
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.bids import book
from markets.activation.bids.rules.single import check_against_day_ahead
from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import Outpriced
from markets.prices.models import DayAheadPrice
from portal.access import TRADERS
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import QUARTER, Period, day_of, day_period, floor, label
from portal.rules.products import Direction

SET_ASIDE = gettext_noop(
    "The day-ahead price was corrected. %(count)s energy bids from %(first)s are on its wrong side, and are set "
    "aside until you send new prices"
)
RESTORED = gettext_noop("The day-ahead price was corrected. %(count)s energy bids from %(first)s are available again")


def after_prices(days: Collection[date], at: datetime) -> None:
    """Quarters that have been selected stay as they were."""
    unselected = floor(at + terms_for(day_of(at))[ORDER_LEAD], QUARTER) + QUARTER
    if unselected < (end := day_period(max(days)).end):
        refresh(Period(max(unselected, day_period(min(days)).start), end), at)


def refresh(period: Period, at: datetime) -> None:
    prices = DayAheadPrice.objects.filter(zone=OuterRef("zone"), start=OuterRef("start")).values("price")
    wrong_side = Q(direction=Direction.UP, price__lte=F("spot")) | Q(direction=Direction.DOWN, price__gte=F("spot"))
    wrong = book.load(book.standing(period).alias(spot=Subquery(prices)).filter(wrong_side))
    marks = Outpriced.objects.filter(quarter__gte=period.start, quarter__lt=period.end, bid__ended_at=None)
    marked = {mark.bid_id: mark for mark in marks}
    new = [bid for bid in wrong if marked.pop(bid.id, None) is None]
    day_ahead = book.day_ahead(period) if new else {}
    added = []
    for bid in new:
        offer = bid.offer
        (fault,) = check_against_day_ahead(offer, day_ahead[offer.zone, offer.start], terms_for(day_of(offer.start)))
        added.append(Outpriced(party_id=bid.party_id, bid_id=bid.id, quarter=offer.start, article=fault.article, at=at))
    Outpriced.objects.bulk_create(added, ignore_conflicts=True)
    if marked:
        marks.exclude(bid__in=[bid.id for bid in wrong]).delete()
    _tell(added, SET_ASIDE, at)
    _tell(marked.values(), RESTORED, at)


def _tell(marks: Collection[Outpriced], message: str, at: datetime) -> None:
    by_party = defaultdict(list)
    for mark in sorted(marks, key=lambda mark: mark.quarter):
        by_party[mark.party_id].append(mark)
    for party in Organisation.objects.filter(pk__in=by_party):
        first = by_party[party.pk][0]
        args = {"count": len(by_party[party.pk]), "first": label(first.quarter)}
        url = f"{reverse('energy-bids')}?day={day_of(first.quarter)}"
        notices.notify(
            party,
            message,
            args,
            kind=notices.Kind.BIDS_UNAVAILABLE,
            at=at,
            url=url,
            article=first.article,
            mail_to=TRADERS,
        )
