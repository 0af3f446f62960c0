"""The fallback of Art. 22 and 38: bids that staff enter or confirm, cleared zone by zone."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.capacity import bids, case, gates, prices, stored, waiting
from markets.capacity.fallback import queries
from markets.capacity.fallback.models import Confirmation, Fallback
from markets.capacity.models import Auction, Bid, WaitingResult
from markets.capacity.rules.offers import offers_in
from markets.capacity.rules.terms import RAISED_SHARE
from markets.news.services import announce, tell
from markets.rules.periods import check_within_day, span
from markets.staff import require_operator
from portal.access import Actor
from portal.accounts.models import Right
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.imports import Stored
from portal.models import Organisation, Role
from portal.reading import Table
from portal.rules.markettime import Period, day_of, day_period, hours, label
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.zones import NEIGHBOURS

DECLARED = audit.Event(
    "exception.fallback.declared",
    gettext_noop(
        "The %(product)s auction for %(day)s goes to the fallback. Contact staff to confirm your bids or send "
        "others: %(reason)s"
    ),
)
CALLED_OFF = audit.Event(
    "exception.fallback.ended",
    gettext_noop("The fallback for %(product)s on %(day)s is called off, and all bids take part: %(reason)s"),
)
CONFIRMED = audit.Event(
    "exception.fallback.confirmed",
    gettext_noop("Staff have confirmed %(count)s %(product)s bids of %(party)s for %(day)s: %(how)s"),
)
ENTERED = audit.Event(
    "exception.fallback.entered",
    gettext_noop("Staff have entered %(count)s %(product)s bids of %(party)s for %(day)s: %(how)s"),
)
ALLOTTED = audit.Event(
    "exception.fallback.allotted",
    gettext_noop("Allotted %(mw)s MW of the border from %(a)s to %(b)s, from %(start)s to %(end)s"),
)


def _about(auction: Auction) -> dict[str, object]:
    return {"product": auction.product, "day": auction.day}


@transaction.atomic
def declare(*, product: str, day: date, reason: str, by: Actor, at: datetime) -> Fallback:
    """The auction no longer clears by itself."""
    require_operator(by)
    (auction,) = gates.lock([(day, product)])
    article = queries.article(auction, "(1)")
    if prices.current(product, day):
        message = gettext_noop("The %(product)s auction for %(day)s has a result. Withdraw that first")
        raise Refused(Refusal(message, _about(auction), article))
    if at not in Period(gates.window(product, day).start, day_period(day).end):
        message = gettext_noop("A fallback is for an auction that has opened, and whose delivery day is not over")
        raise Refused(Refusal(message, article=article))
    if Fallback.objects.filter(auction=auction, ended_at=None).exists():
        raise Refused(Refusal(gettext_noop("This auction is in the fallback already"), article=article))
    Auction.objects.filter(pk=auction.pk).update(manual=True)
    waiting.end(auction, WaitingResult.End.REPLACED, at)
    announce(DECLARED, _about(auction), reason=reason, day=day, subject=auction, article=article, by=by, at=at)
    with scopes_disabled():
        last_bid = Bid.objects.aggregate(last=Max("pk", default=0))["last"]
    return Fallback.objects.create(auction=auction, reason=reason, last_bid=last_bid, at=at)


def _take_up(fallback: Fallback, by: Actor) -> Auction:
    """Locks the auction, and reads the fallback again."""
    require_operator(by)
    (auction,) = gates.lock([(fallback.auction.day, fallback.auction.product)])
    fallback.refresh_from_db()
    if fallback.ended_at:
        raise Refused(Refusal(gettext_noop("This fallback has ended"), article=queries.article(auction, "(1)")))
    return auction


@transaction.atomic
def call_off(*, fallback: Fallback, reason: str, by: Actor, at: datetime) -> None:
    """Before the gate, the auction goes back to the schedule. After it, staff clear it the ordinary way."""
    auction = _take_up(fallback, by)
    Fallback.objects.filter(pk=fallback.pk).update(ended_at=at)
    Auction.objects.filter(pk=auction.pk).update(manual=at >= gates.window(auction.product, auction.day).end)
    article = queries.article(auction, "(1)")
    announce(
        CALLED_OFF, _about(auction), reason=reason, day=auction.day, subject=auction, article=article, by=by, at=at
    )


def _record(
    event: audit.Event, fallback: Fallback, party: Organisation, rows: list[int], how: str, by: Actor, at: datetime
) -> None:
    auction = fallback.auction
    Confirmation.objects.create(party=party, fallback=fallback, bids=rows, how=how, at=at)
    about, url = _about(auction) | {"count": len(rows), "how": how}, bids.CAPACITY.day_url(auction.day)
    tell(event, party, about, subject=auction, url=url, article=queries.article(auction), by=by, at=at)


@transaction.atomic
def confirm(*, fallback: Fallback, party: Organisation, how: str, by: Actor, at: datetime) -> None:
    """All of the provider's bids, as they stand. `how` says who confirmed them, and by what means."""
    party.lock()
    auction = _take_up(fallback, by)
    rows = [bid.pk for bid, counts in queries.standing(fallback).items() if bid.party_id == party.pk and not counts]
    if not rows:
        message = gettext_noop("%(party)s has no bid that waits to be confirmed")
        raise Refused(Refusal(message, {"party": party.name}, queries.article(auction)))
    _record(CONFIRMED, fallback, party, rows, how, by, at)


@transaction.atomic
def enter(*, fallback: Fallback, party: Organisation, table: Table, how: str, by: Actor, at: datetime) -> Stored:
    """A `capacity-bids` table that came by other means. Every rule holds for it but the gate."""
    party.lock()
    auction = _take_up(fallback, by)
    offers, refusals = offers_in(table.periods())
    message = gettext_noop("This fallback takes only %(product)s bids for %(day)s")
    own = [offer for offer in offers if (offer.product, offer.day) == (auction.product, auction.day)]
    refusals += [Refusal(message, _about(auction), queries.article(auction), o.row) for o in offers if o not in own]
    if not (offers or table.faults):
        refusals.append(Refusal(gettext_noop("The table has no rows to store")))
    on_behalf = Actor(by.user, party, frozenset({Role.TRADER}), by.party, frozenset({Right.BID}))
    done = bids.place(offers=own, by=on_behalf, at=at, refusals=[*table.faults, *refusals], late=auction.product)
    entered = stored.standing(auction.day).filter(party=party, ref__in=[offer.ref for offer in own])
    _record(ENTERED, fallback, party, list(entered.values_list("pk", flat=True)), how, by, at)
    return Stored(done.summary, warnings=[*table.warnings, *done.warnings])


def _check_border(auction: Auction, a: str, b: str, period: Period, mw: Decimal) -> Iterator[Refusal]:
    yield from check_within_day(period)
    if day_of(period.start) != auction.day:
        yield Refusal(gettext_noop("The hours must lie on %(day)s"), _about(auction), column="start")
    if b not in NEIGHBOURS[a]:
        yield Refusal(
            gettext_noop("%(a)s does not border on %(b)s"), {"a": a, "b": b}, queries.article(auction), column="b"
        )
    starts, terms = hours(auction.day), terms_for(auction.day)
    for row in case.borders(auction.product, auction.day, {start: n for n, start in enumerate(starts)}):
        most = max(Decimal(row["ntc"]) * terms[RAISED_SHARE] // 1 - Decimal(row["taken"]), ZERO)
        if (row["from"], row["to"]) == (a, b) and starts[row["start"]] in period and mw > most:
            message = gettext_noop("At most %(mw)s MW of this border may hold reserves at %(time)s")
            args = {"mw": plain(most), "time": label(starts[row["start"]])}
            yield Refusal(message, args, terms.article(RAISED_SHARE), column="mw")
            return


@transaction.atomic
def allot(*, fallback: Fallback, a: str, b: str, period: Period, mw: Decimal, by: Actor, at: datetime) -> None:
    """Border capacity from `a` to `b`, in place of what those hours had. 0 closes it again."""
    auction = _take_up(fallback, by)
    refuse_any(_check_border(auction, a, b, period, mw))
    wanted = [n for n, start in enumerate(hours(auction.day)) if start in period]
    rows = [row for row in fallback.borders if (row["from"], row["to"]) != (a, b) or row["start"] not in wanted]
    rows += [{"from": a, "to": b, "start": n, "end": n + 1, "ntc": plain(mw)} for n in wanted if mw]
    fallback.borders = sorted(rows, key=lambda row: (row["from"], row["to"], row["start"]))
    fallback.save(update_fields=["borders"])
    ALLOTTED.record(by=by, at=at, subject=auction, data={"a": a, "b": b, "mw": plain(mw)} | span(period))
