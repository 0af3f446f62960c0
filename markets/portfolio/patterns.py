"""Standing bids: a day's bids that the portal places on the chosen weekdays, as soon as bidding for them opens.

Where a provider has placed, changed or withdrawn a bid itself, that station group, product and direction is left alone.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.bidding import doubts, partly
from markets.bidding.market import MARKETS, Market, Record, Sender
from markets.bidding.models import stored_reason
from markets.bidding.rules.clocks import dated, undated
from markets.portfolio import copies, queries
from markets.portfolio.models import Pattern, Placement
from markets.portfolio.rules import PriceChange
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, require_right
from portal.history import audit
from portal.messaging import notices
from portal.reading import Table
from portal.rules.markettime import DAY, day_of, days, hours
from portal.rules.refusals import Refusal, Refused, refuse_any

AHEAD = 14 * DAY  # no market opens earlier
MOST_PATTERNS, MOST_ROWS = 30, 20_000
SAVED = audit.Event("pattern.saved", gettext_noop("Saved the standing bids “%(name)s”"), private=True)
PAUSED = audit.Event("pattern.paused", gettext_noop("Paused the standing bids “%(name)s”"), private=True)
DELETED = audit.Event("pattern.deleted", gettext_noop("Deleted the standing bids “%(name)s”"), private=True)
PLACED = gettext_noop("“%(name)s” for %(day)s: %(placed)s bids placed, and %(left)s left out where you have your own")
REFUSED = gettext_noop("“%(name)s” for %(day)s: %(placed)s bids placed, and %(refused)s refused: %(bid)s")
NO_MANDATE = gettext_noop("“%(name)s” is paused, since %(agent)s no longer bids for you")


def markets() -> list[Market[Any]]:
    return [market for market in MARKETS.values() if market.page and market.repeats]


def rows_of_day(market: Market[Any], day: date, by: Actor) -> list[Record]:
    if not (records := queries.records_of(market, queries.standing_on(market, by.party, day))):
        raise Refused(Refusal(gettext_noop("You have no bids for %(day)s to copy"), {"day": day}, column="source"))
    return undated(records)


def rows_of_table(market: Market[Any], table: Table) -> list[Record]:
    offers, faults = market.offers_in(table)
    refuse_any([*table.faults, *faults])
    records = [record for offer in offers for record in market.records(offer)]
    if len({day_of(record["start"]) for record in records}) != 1:
        raise Refused(Refusal(gettext_noop("The table must hold the bids of one day. Any day will do")))
    return undated(records)


def sample(pattern: Pattern, at: datetime) -> list[Record]:
    """Its rows on a day of 24 hours."""
    day = next(day for day in days(day_of(at) + 2 * DAY, day_of(at) + 3 * DAY) if len(hours(day)) == 24)
    return dated(pattern.rows, day, MARKETS[pattern.market].step)


def _offers(pattern: Pattern, at: datetime) -> Sequence[Any]:
    market = MARKETS[pattern.market]
    return market.offers_in(partly.table_of(market, sample(pattern, at)))[0] if pattern.rows else ()


def save(
    pattern: Pattern,
    *,
    name: str,
    weekdays: Collection[int],
    rows: list[Record] | None = None,
    change: PriceChange | None = None,
    paused: bool = False,
    sure: str | None = None,
    by: Actor,
    at: datetime,
) -> list[Refusal]:
    """Makes or changes it, and brings the days that are open in line with it. Gives the unusual prices."""
    require_right(by, Right.BID)
    market, sender = MARKETS[pattern.market], Sender(by, at)
    with transaction.atomic():
        by.party.lock()
        if pattern.pk:
            pattern.refresh_from_db(fields=["rows"])  # a colleague may just have changed them
        before = {offer.key: offer for offer in _offers(pattern, at)} if rows or change else {}
        if len(rows or pattern.rows) > MOST_ROWS or (
            not pattern.pk and Pattern.objects.filter(party=by.party).count() >= MOST_PATTERNS
        ):
            message = gettext_noop("You can have %(patterns)s sets of standing bids, each with %(rows)s bid hours")
            raise Refused(Refusal(message, {"patterns": MOST_PATTERNS, "rows": MOST_ROWS}))
        pattern.rows = copies.repriced(market, rows or pattern.rows, change or PriceChange(), sender)
        doubted = doubts.unusual(market, _offers(pattern, at), before, sender) if rows or change else []
        doubts.ask(doubted, sure)
        pattern.name, pattern.weekdays, pattern.paused = name, sorted(set(weekdays)), paused
        pattern.party, pattern.agent, pattern.changed_at = by.party, by.agent, at
        pattern.save()
        SAVED.record(by=by, at=at, subject=pattern, data={"name": name})
    if not paused:
        _bring_in_line(pattern, by, at)
    return doubted


def pause(pattern: Pattern, *, withdraw: bool, by: Actor, at: datetime) -> None:
    """With `withdraw`, also its bids whose gates are open."""
    require_right(by, Right.BID)
    with transaction.atomic():
        by.party.lock()
        pattern.paused, pattern.changed_at = True, at
        pattern.save(update_fields=["paused", "changed_at"])
        PAUSED.record(by=by, at=at, subject=pattern, data={"name": pattern.name})
    if withdraw:
        _bring_in_line(pattern, by, at)


@transaction.atomic
def delete(pattern: Pattern, *, by: Actor, at: datetime) -> None:
    """The bids that it has placed stay."""
    require_right(by, Right.BID)
    by.party.lock()
    DELETED.record(by=by, at=at, subject=pattern, data={"name": pattern.name})
    pattern.delete()


def _bring_in_line(pattern: Pattern, by: Actor, at: datetime) -> None:
    """A day to a transaction, so that a week of bids keeps no other writer waiting."""
    market = MARKETS[pattern.market]
    placed = set(pattern.placements.filter(day__gt=day_of(at)).values_list("day", flat=True))
    for day in days(day_of(at) + DAY, day_of(at) + AHEAD):
        if market.opens(day) <= at and (day in placed or pattern.holds_on(day)):
            window = market.windows(day)
            if any(at in window(row) for row in pattern.rows):
                _place(pattern, day, by, at)


@transaction.atomic
def _place(pattern: Pattern, day: date, by: Actor, at: datetime) -> Placement:
    by.party.lock()
    pattern.refresh_from_db()
    market = MARKETS[pattern.market]
    placement, _new = Placement.objects.get_or_create(party=by.party, pattern=pattern, day=day, defaults={"at": at})
    ours, every = set(placement.bids), market.model.objects.filter(market.on(day), party=by.party)
    versions = list(every.values_list("pk", "ref", "ended_at", *market.lookups.values()))
    touched = [(ref, tuple(place)) for pk, ref, ended, *place in versions if (pk in ours) == bool(ended)]
    refs, places = {ref for ref, _place in touched}, {place for _ref, place in touched}
    wanted = dated(pattern.rows, day, market.step) if pattern.holds_on(day) else []
    records = [row for row in wanted if row["id"] not in refs and tuple(map(row.get, market.lookups)) not in places]
    free = {pk: ref for pk, ref, ended, *place in versions if pk in ours and not ended and tuple(place) not in places}
    outcome = partly.place_rows(
        market, records=records, instead_of=market.load(every.filter(pk__in=free)), by=by, at=at
    )
    sent = {row["id"] for row in records}
    standing = every.filter(ended_at=None, ref__in={*sent, *free.values()}).values_list("pk", flat=True)
    placement.at, placement.bids = at, sorted(ours.difference(free).union(standing))
    placement.placed, placement.left = len(sent - outcome.refused.keys()), len({row["id"] for row in wanted} - sent)
    placement.refused = {ref: stored_reason(why) for ref, why in outcome.refused.items()}
    placement.save()
    return placement


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for pattern in Pattern.objects.filter(paused=False, market__in=MARKETS).only("market", "weekdays", "paused"):
        for day in filter(pattern.holds_on, days(day_of(since), day_of(until) + AHEAD)):
            if since < (opens := MARKETS[pattern.market].opens(day)) <= until:
                yield f"{day}/{pattern.pk}", opens


@transaction.atomic
def run(key: str, at: datetime) -> None:
    day, pk = date.fromisoformat(key[:10]), int(key[11:])
    pattern = Pattern.objects.filter(pk=pk).select_related("party", "agent").first()
    if pattern is None or not pattern.holds_on(day) or pattern.placements.filter(day=day).exists():
        return
    party, told = pattern.party, {"at": at, "url": pattern.get_absolute_url()}
    trouble: dict[str, Any] = {"kind": notices.Kind.STANDING_REFUSED, "mail_to": TRADERS, **told}
    if (by := queries.executor(pattern)) is None:
        Pattern.objects.filter(pk=pk).update(paused=True)
        notices.notify(party, NO_MANDATE, {"name": pattern.name, "agent": pattern.agent}, **trouble)
        return
    placement = _place(pattern, day, by, at)
    args = {"name": pattern.name, "day": day, "placed": placement.placed}
    if refused := list(placement.refused):
        names = ", ".join(refused[:5] + ["…"] * (len(refused) > 5))
        notices.notify(party, REFUSED, args | {"refused": len(refused), "bid": names}, **trouble)
    else:
        kind = notices.Kind.STANDING_PLACED
        notices.notify(
            party, PLACED, args | {"left": placement.left}, kind=kind, mail_to=(), at=at, url=pattern.get_absolute_url()
        )
