"""What is set aside of the bids by marks, bottlenecks, prices and missed heartbeats. Runs and settlement share it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.utils.translation import gettext_noop

from markets.activation import heartbeats
from markets.activation.bids import book
from markets.activation.bids.book import Bid
from markets.activation.bids.rules.market import gate_closes
from markets.activation.models import Heartbeat, Mark, Outpriced
from markets.activation.rules.articles import article_for
from markets.activation.rules.limits import capped, rank
from markets.outages import queries as outages
from markets.rules.limits import Cause, Limit
from portal.calendar.clock import terms_for
from portal.rules.markettime import QUARTER, Period, day_of, floor
from portal.rules.numbers import ZERO

MARK_ARTICLES = {
    Mark.Kind.GRID: "63(2)",
    Mark.Kind.PROVIDER: "63(4)",
    Mark.Kind.SUSPENDED: "63(5)",
    Mark.Kind.FAULT: "61(5)",
}
OUTPRICED = gettext_noop("Its price is on the wrong side of the corrected day-ahead price")


class Cut(NamedTuple):
    """What is left of a bid, and the last thing that took from it. An empty reason is a missed heartbeat."""

    mw: Decimal
    cause: Cause
    reason: str
    article: str


@dataclass
class SetAside:
    """By the bid's row."""

    cuts: dict[int, Cut] = field(default_factory=dict)
    offered: dict[int, Decimal] = field(default_factory=dict)  # what is left after the provider's own failures
    suspended: set[int] = field(default_factory=set)
    limits: list[Limit] = field(default_factory=list)
    silent: bool = False  # whether any provider missed a heartbeat

    def mw(self, bid: Bid) -> Decimal:
        return self.cuts[bid.id].mw if bid.id in self.cuts else bid.offer.mw

    def cut(self, key: int, cut: Cut) -> None:
        self.cuts[key] = cut
        if cut.cause == Cause.PROVIDER:
            self.offered[key] = cut.mw


def set_aside(
    bids: Sequence[Bid], period: Period, *, at: datetime | None = None, reached: int | None = None
) -> SetAside:
    """`bids` holds whole quarters of its station groups. An unanswered heartbeat is missed, unless it is open `at`.

    `reached` is a provider that has answered the telephone, which is what the fallback is for (Art. 70(3), 83(2)(b)).
    """
    found = SetAside()
    beats = Heartbeat.objects.filter(quarter__gte=period.start, quarter__lt=period.end, answered_at=None)
    beats = beats.exclude(pk__in=heartbeats.waiting(at)) if at else beats
    rows = beats.values_list("party", "quarter", "unsent")
    if missed := {(party, quarter): unsent for party, quarter, unsent in rows if party != reached}:
        found.silent = True
        for bid in bids:
            if (unsent := missed.get((bid.party_id, bid.offer.start))) is not None:
                cause = Cause.GRID if unsent else Cause.PROVIDER
                found.cut(bid.id, Cut(ZERO, cause, "", article_for(bid.offer.product, "68(4)")))
    marks = _marks(period)
    found.limits = limits_in(period, marks)
    outpriced = _outpriced(bids, period)
    if not (marks or found.limits or outpriced):
        return found
    by_group = defaultdict(list)
    for bid in bids:
        by_group[bid.group_id].append(bid)
    # The provider's own failures go first, so that the grid excuses only what could have been delivered.
    for cause in (Cause.PROVIDER, Cause.GRID):
        for bid, cut in outpriced:
            if cut.cause == cause and found.mw(bid):
                found.cut(bid.id, cut)
        for limit in found.limits:
            if limit.cause == cause:
                _apply(limit, _touched(limit, by_group[limit.group_id]), found)
        _follow_groups(bids, found)
    found.suspended = _suspended([mark for mark in marks if mark.kind == Mark.Kind.SUSPENDED], bids)
    return found


def _marks(period: Period) -> list[Mark]:
    return sorted(Mark.objects.filter(end__gt=period.start, start__lt=period.end), key=lambda mark: mark.pk)


def limits_in(period: Period, marks: Sequence[Mark] | None = None) -> list[Limit]:
    marks = _marks(period) if marks is None else marks
    limits = [_limit(mark) for mark in marks if mark.kind != Mark.Kind.SUSPENDED]
    return limits + list(outages.activation_limits(period))


def _outpriced(bids: Sequence[Bid], period: Period) -> list[tuple[Bid, Cut]]:
    """Once the gate has closed the provider can no longer mend the price, so the cause is the TSO's (Art. 44(3))."""
    rows = Outpriced.objects.filter(quarter__gte=period.start, quarter__lt=period.end)
    marks, found = {row[0]: row[1:] for row in rows.values_list("bid", "at", "article")}, []
    closes = cache(lambda product, start: gate_closes(product, start, terms_for(day_of(start))))
    for bid in bids if marks else ():
        if bid.id in marks:
            at, article = marks[bid.id]
            closed = at >= closes(bid.offer.product, bid.offer.start)
            found.append((bid, Cut(ZERO, Cause.GRID if closed else Cause.PROVIDER, OUTPRICED, article)))
    return found


def suspended_bids(period: Period) -> set[int]:
    """The rows of the period's bids whose price is suspended (Art. 63(5), 79(7))."""
    marks = list(Mark.objects.filter(kind=Mark.Kind.SUSPENDED, end__gt=period.start, start__lt=period.end))
    if not marks:
        return set()
    marked = Period(floor(min(mark.start for mark in marks), QUARTER), max(mark.end for mark in marks))
    bids = book.standing(period.intersection(marked) or period).filter(party__in={mark.party_id for mark in marks})
    return _suspended(marks, book.load(bids))


def _suspended(marks: Iterable[Mark], bids: Sequence[Bid]) -> set[int]:
    named = [bid for mark in marks for bid in _touched(_limit(mark), (b for b in bids if b.group_id == mark.group_id))]
    return _with_their_groups(named, bids) if named else set()


def _limit(mark: Mark) -> Limit:
    return Limit(
        group_id=mark.group_id,
        period=Period(mark.start, mark.end),
        mw=mark.mw,
        direction=mark.direction,
        ref=mark.ref,
        cause=Cause.GRID if mark.kind == Mark.Kind.GRID else Cause.PROVIDER,
        reason=mark.reason,
        article=MARK_ARTICLES[Mark.Kind(mark.kind)],
    )


def _touched(limit: Limit, bids: Iterable[Bid]) -> list[Bid]:
    return [
        bid
        for bid in bids
        if limit.applies(bid.offer.product, bid.offer.direction, bid.offer.start) and limit.ref in ("", bid.offer.ref)
    ]


def _apply(limit: Limit, bids: list[Bid], found: SetAside) -> None:
    cells: dict[tuple[datetime, str, str], list[Bid]] = defaultdict(list)
    for bid in bids:
        cells[bid.offer.start, bid.offer.product, bid.offer.direction].append(bid)
    for (_start, product, _direction), cell in cells.items():
        before = {bid.id: found.mw(bid) for bid in cell}
        for key, mw in capped({bid.id: bid.offer for bid in cell}, limit.mw, before).items():
            if mw < before[key]:
                found.cut(key, Cut(mw, limit.cause, limit.reason, article_for(product, limit.article)))


def _follow_groups(bids: Sequence[Bid], found: SetAside) -> None:
    """A bid that is out takes its inclusive group with it, and the parts of a multipart bid that come after it."""
    groups = defaultdict(list)
    for bid in bids:
        if bid.offer.multipart or bid.offer.inclusive:
            groups[bid.party_id, bid.offer.start, bid.offer.group].append(bid)
    for members in groups.values():
        members.sort(key=lambda bid: rank(bid.offer))
        out = next((n for n, bid in enumerate(members) if not found.mw(bid)), None)
        if out is not None:
            cut = found.cuts[members[out].id]
            for bid in members if members[out].offer.inclusive else members[out:]:
                if found.mw(bid):
                    found.cut(bid.id, cut)


def _with_their_groups(named: list[Bid], bids: Sequence[Bid]) -> set[int]:
    """The prices of a multipart or inclusive group hang together, so it is suspended whole."""
    groups = {(bid.party_id, bid.offer.start, bid.offer.group) for bid in named if not bid.offer.exclusive}
    members = (bid for bid in bids if bid.offer.group and (bid.party_id, bid.offer.start, bid.offer.group) in groups)
    return {bid.id for bid in (*named, *members)}
