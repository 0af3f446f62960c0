"""Calls for extra bids after the gate, where reserves are short (Art. 21(2), 37(2))."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.bidding import services
from markets.capacity import gates
from markets.capacity.purchases import services as purchases
from markets.capacity.purchases.extra_bids import EXTRA, ExtraOffer, misplaced
from markets.capacity.purchases.models import Call, ExtraBid, Purchase
from markets.capacity.rules.articles import ARTICLES
from markets.news.services import announce, tell
from markets.obligations import book
from markets.rules.periods import check_within_day, span
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar import opening
from portal.history import audit
from portal.models import Organisation
from portal.rules.markettime import HOUR, Period, day_of, label
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.scheduling import intake
from portal.scheduling.schedule import NotYet
from qualification import register
from qualification.models import StationGroup

CALLED = audit.Event(
    "exception.call.made",
    gettext_noop(
        "Wanted: %(mw)s MW more of %(product)s %(direction)s in %(zone)s from %(start)s to %(end)s. "
        "Bids by %(closes)s: %(reason)s"
    ),
)
DECIDED = audit.Event(
    "exception.call.decided",
    gettext_noop(
        "The call for %(product)s %(direction)s in %(zone)s from %(start)s to %(end)s bought %(mw)s MW: %(reason)s"
    ),
)
PASSED_OVER = audit.Event(
    "exception.call.rejected", gettext_noop("The extra bid from %(group)s for %(start)s was not accepted: %(reason)s")
)
NOT_ALL = gettext_noop("Staff bought no more of it: %(reason)s")


def _about(call: Call) -> dict[str, object]:
    return {"product": call.product, "direction": call.direction, "zone": call.zone} | span(call.period)


@transaction.atomic
def make(
    *,
    product: str,
    zone: str,
    direction: str,
    period: Period,
    mw: Decimal,
    closes_at: datetime,
    reason: str,
    by: Actor,
    at: datetime,
) -> Call:
    require_operator(by)
    day, article, faults = day_of(period.start), ARTICLES[product].extra, list(check_within_day(period))
    if at < (gate := gates.window(product, day).end):
        message = gettext_noop("That auction takes bids until %(time)s. Raise its demand instead")
        faults.append(Refusal(message, {"time": label(gate)}, article, column="start"))
    if early := opening.too_early(by.party, day):
        faults.append(early)
    if not at < closes_at < period.start:
        message = gettext_noop("The deadline must lie ahead, and before the first hour")
        faults.append(Refusal(message, {}, article, column="closes_at"))
    refuse_any(faults)
    where = {"product": product, "zone": zone, "direction": direction, "start": period.start, "end": period.end}
    call = Call.objects.create(mw=mw, closes_at=closes_at, reason=reason, **where)
    about, url = _about(call) | {"mw": plain(mw), "closes": label(closes_at)}, call.get_absolute_url()
    announce(CALLED, about, reason=reason, day=day, subject=call, article=article, url=url, by=by, at=at)
    return call


def bids_of(call: Call) -> QuerySet[ExtraBid]:
    """Those in scope, in merit order."""
    standing = ExtraBid.objects.filter(call=call, ended_at=None).select_related("group", "party")
    return standing.order_by("price", "received_at", "pk")


def _may_deliver(call: Call, group: StationGroup, at: datetime) -> bool:
    groups = register.groups_on(day_of(call.start), group.party)
    return not (EXTRA.bar(group.party, call.product, at) or misplaced(call, group.code, groups))


def _locked(call: Call) -> Call:
    return Call.objects.select_for_update(no_key=True).get(pk=call.pk)


def bid(
    *, call: Call, group: StationGroup, mw: Decimal, price: Decimal, sure: str | None = None, by: Actor, at: datetime
) -> None:
    """From the call's page. It replaces the group's earlier bid, and 0 MW withdraws that."""
    offer = ExtraOffer(call.pk, call.product, group.code, mw, price)
    refuse_any(services.place(EXTRA, offers=[offer], sure=sure, by=by, at=at).warnings)


@transaction.atomic
@scopes_disabled()  # any TSO's providers may have bid
def decide(*, call: Call, mw: Decimal, highest_price: Decimal | None, reason: str, by: Actor, at: datetime) -> None:
    """Buys up to `mw` in merit order, for the hours that have not begun. 0 MW calls it off, also while it is open."""
    require_operator(by)
    day, article = day_of(call.start), ARTICLES[call.product].extra
    book.lock(Organisation.objects.filter(pk__in=bids_of(call).values("party")))
    gates.lock([(day, call.product)])
    if _locked(call).decided_at:
        raise Refused(Refusal(gettext_noop("This call has been decided already"), article=article))
    ahead = [start for start in call.period.starts(HOUR) if start >= at]
    if mw:
        refuse_any(_check_ready(call, bool(ahead), at))
    left = mw
    for offer in bids_of(call):
        taken = ZERO
        wanted = left and (highest_price is None or offer.price <= highest_price)
        if wanted and _may_deliver(call, offer.group, at):
            period = Period(ahead[0], call.end)
            taken = min(left, offer.mw, purchases.free_mw(offer.group, call.product, call.direction, period))
        if taken:
            purchase = Purchase(party=offer.party, call=call, group=offer.group, mw=taken, start=ahead[0], end=call.end)
            purchase.product, purchase.direction = call.product, call.direction
            purchase.article, purchase.reason, purchase.at = article, reason, at
            purchases.buy(purchase, call.zone, dict.fromkeys(ahead, offer.price), f"call-{call.pk}", by)
        else:
            about, url = _about(call) | {"group": offer.group.code, "reason": reason}, call.get_absolute_url()
            tell(PASSED_OVER, offer.party, about, subject=offer, url=url, article=article, by=by, at=at)
        why = {"message": NOT_ALL, "args": {"reason": reason}, "article": article} if taken < offer.mw else None
        ExtraBid.objects.filter(pk=offer.pk).update(accepted_mw=taken, reason=why)
        left -= taken
    Call.objects.filter(pk=call.pk).update(decided_at=at, bought_mw=mw - left)
    about = _about(call) | {"mw": plain(mw - left)}
    announce(DECIDED, about, reason=reason, day=day, subject=call, article=article, notify=False, by=by, at=at)


def _check_ready(call: Call, hours_left: bool, at: datetime) -> Iterator[Refusal]:
    article = ARTICLES[call.product].extra
    if at < call.closes_at:
        yield Refusal(gettext_noop("Bids are taken until %(time)s"), {"time": label(call.closes_at)}, article)
    elif not hours_left:
        yield Refusal(gettext_noop("Every hour has begun. Enter 0 MW to close the call"), {}, article, column="mw")
    else:
        try:
            intake.await_requests(before=call.closes_at)
        except NotYet:
            yield Refusal(gettext_noop("A bid that came in time is still being stored. Try again"), {}, article)
