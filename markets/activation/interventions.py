"""Marks on bids (Art. 61(5), 63(2), 63(4)-(5)), and prices by judgement (Art. 70(4))."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from itertools import islice

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.availability import MARK_ARTICLES
from markets.activation.bids import book
from markets.activation.models import Mark, RegulatedPrice
from markets.activation.rules.articles import articles_for
from markets.activation.rules.figures import DAY_AHEAD_BOUNDS
from markets.staff import operators, require_operator
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, QUARTER, Period, day_of, days, floor, label
from portal.rules.numbers import ZERO, money
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.models import StationGroup

LONGEST = 31 * DAY

MARKED = audit.Event("bids.marked", gettext_noop("Marked %(group)s as %(kind)s from %(start)s to %(end)s: %(reason)s"))
LIFTED = audit.Event("bids.mark.lifted", gettext_noop("Ended the mark on %(group)s from %(end)s"))
TELEPHONED = audit.Event(
    "bids.mark.telephoned", gettext_noop("Telephoned at %(time)s about the suspension in %(group)s: %(how)s")
)
JUDGED = audit.Event(
    "price.judged", gettext_noop("Set the %(direction)s price of %(zone)s to %(price)s from %(start)s to %(end)s")
)
_TOLD = {
    Mark.Kind.GRID: gettext_noop("The grid limits the bids of %(group)s from %(start)s to %(end)s: %(reason)s"),
    Mark.Kind.PROVIDER: gettext_noop("Bids of %(group)s are unavailable from %(start)s to %(end)s: %(reason)s"),
    Mark.Kind.SUSPENDED: gettext_noop(
        "Bids of %(group)s are suspended, and used at the day-ahead price, from %(start)s to %(end)s: %(reason)s"
    ),
    Mark.Kind.FAULT: gettext_noop("A fault is reported in %(group)s from %(start)s to %(end)s: %(reason)s"),
}


def _check_period(period: Period) -> Iterator[Refusal]:
    if not period.start < period.end <= period.start + LONGEST:
        message = gettext_noop("The end must come after the start, by at most %(days)s days")
        yield Refusal(message, {"days": LONGEST.days}, column="end")


def _may_mark(kind: str, group: StationGroup, by: Actor) -> None:
    if kind == Mark.Kind.FAULT and group.party_id == by.party.pk:
        by.require(TRADERS)
    else:
        require_operator(by)


@transaction.atomic
def mark(
    *,
    kind: str,
    group: StationGroup,
    period: Period,
    direction: str = "",
    ref: str = "",
    mw: Decimal = ZERO,
    reason: str,
    by: Actor,
    at: datetime,
) -> Mark:
    """A provider may report a fault in its own group; the other kinds are staff's."""
    _may_mark(kind, group, by)
    named = {name: value for name, value in (("direction", direction), ("ref", ref)) if value}
    products = book.standing(period).filter(group=group, **named).order_by().values_list("product", flat=True)
    articles = articles_for(products.distinct(), MARK_ARTICLES[Mark.Kind(kind)])
    article = ", ".join(map(terms_for(day_of(period.start)).cite, articles))
    faults = list(_check_period(period))
    if not by.is_staff and period.start < floor(at, QUARTER):
        message = gettext_noop("A fault is reported without delay, from the current quarter or later")
        faults.append(Refusal(message, article=article, column="start"))
    if ref and not faults and not book.standing(period).filter(group=group, ref=ref).exists():
        message = gettext_noop("%(group)s has no bid %(bid)s in this period")
        faults.append(Refusal(message, {"group": group.code, "bid": ref}, column="ref"))
    refuse_any(faults)
    where = {"group": group, "direction": direction, "ref": ref, "start": period.start, "end": period.end}
    made = Mark.objects.create(party=group.party, kind=kind, mw=mw, reason=reason, at=at, **where)
    about = {"group": group.code, "start": label(period.start), "end": label(period.end), "reason": reason}
    MARKED.record(by=by, at=at, party=group.party, subject=made, data={**about, "kind": kind})
    message, url = _TOLD[Mark.Kind(kind)], reverse("marks")
    for party in [group.party] if by.is_staff else operators():
        notices.notify(
            party,
            message,
            about,
            kind=notices.Kind.BIDS_UNAVAILABLE,
            at=at,
            url=url,
            article=article,
            mail_to=TRADERS | {Role.MARKET},
        )
    changes.touch(days(day_of(period.start), day_of(period.end)), gettext_noop("Energy bids were marked"), at=at)
    return made


@transaction.atomic
def lift(*, mark: Mark, by: Actor, at: datetime) -> None:
    """From the next quarter. Those that have begun stay as they were."""
    _may_mark(mark.kind, mark.group, by)
    end = max(mark.start, floor(at, QUARTER) + QUARTER)
    if not Mark.objects.filter(pk=mark.pk, end__gt=end).update(end=end):
        raise Refused(Refusal(gettext_noop("The mark ends with this quarter, or has ended")))
    about = {"group": mark.group.code, "end": label(end)}
    LIFTED.record(by=by, at=at, party=mark.party, subject=mark, data=about)
    message = gettext_noop("The mark on the bids of %(group)s ends at %(end)s")
    for party in [mark.party] if by.is_staff else operators():
        notices.notify(
            party,
            message,
            about,
            kind=notices.Kind.BIDS_AVAILABLE,
            at=at,
            url=reverse("marks"),
            mail_to=TRADERS | {Role.MARKET},
        )


@transaction.atomic
def record_call(*, mark: Mark, telephoned_at: datetime, how: str, by: Actor, at: datetime) -> None:
    """A provider whose bids are suspended is told by telephone, as well as in writing."""
    require_operator(by)
    article = ", ".join(articles_for(Product, MARK_ARTICLES[Mark.Kind.SUSPENDED]))
    if telephoned_at > at:
        raise Refused(
            Refusal(gettext_noop("A call is recorded after it was made"), {}, article, column="telephoned_at")
        )
    waiting = Mark.objects.filter(pk=mark.pk, kind=Mark.Kind.SUSPENDED, telephoned_at=None)
    if not waiting.update(telephoned_at=telephoned_at):
        raise Refused(Refusal(gettext_noop("This is no suspension, or its call is recorded already"), article=article))
    about = {"time": label(telephoned_at), "group": mark.group.code, "how": how}
    TELEPHONED.record(by=by, at=at, party=mark.party, subject=mark, data=about)


def _beyond_day_ahead(direction: str, price: Decimal, day_ahead: Mapping[datetime, Decimal]) -> Iterator[Refusal]:
    if direction == Direction.UP:
        sign, message = 1, gettext_noop("The up price for %(start)s must be at least the day-ahead price, %(price)s")
    else:
        sign, message = -1, gettext_noop("The down price for %(start)s must be at most the day-ahead price, %(price)s")
    for start, bound in day_ahead.items():
        terms = terms_for(day_of(start))
        if terms[DAY_AHEAD_BOUNDS] and sign * (price - bound) < 0:
            args = {"start": label(start), "price": money(bound)}
            yield Refusal(message, args, terms.article(DAY_AHEAD_BOUNDS), column="price")


@transaction.atomic
def set_price(
    *, zone: str, direction: str, period: Period, price: Decimal, reason: str, by: Actor, at: datetime
) -> None:
    require_operator(by)
    refuse_any(_check_period(period))
    cite = terms_for(day_of(period.start)).cite
    starts, known = period.starts(QUARTER), book.day_ahead(period, [zone])
    if starts[-1] > at:
        message = gettext_noop("A price is set by judgement for quarters that have begun")
        raise Refused(Refusal(message, article=cite("70(4)"), column="end"))
    if missing := [start for start in starts if (zone, start) not in known]:
        message = gettext_noop("%(zone)s has no day-ahead price for %(start)s. Import that first")
        raise Refused(Refusal(message, {"zone": zone, "start": label(missing[0])}, cite("67(6)"), column="zone"))
    refuse_any(islice(_beyond_day_ahead(direction, price, {start: known[zone, start] for start in starts}), 1))
    RegulatedPrice.objects.bulk_create(
        RegulatedPrice(start=start, zone=zone, direction=direction, price=price, at=at, judgement=reason)
        for start in starts
    )
    about = {"zone": zone, "direction": direction, "price": money(price), "reason": reason}
    about |= {"start": label(period.start), "end": label(period.end)}
    JUDGED.record(by=by, at=at, data=about)
    changes.touch(map(day_of, starts), gettext_noop("An mFRR price was set by judgement"), at=at)
    message = gettext_noop(
        "The mFRR %(direction)s price of %(zone)s is set to %(price)s EUR/MWh from %(start)s to %(end)s: %(reason)s"
    )
    url = f"{reverse('mfrr-prices')}?day={day_of(period.start)}&zone={zone}"
    for party in Organisation.objects.filter(tso=by.party):
        notices.notify(party, message, about, kind=notices.Kind.PRICE_SET, at=at, url=url, article=cite("70(4)"))
