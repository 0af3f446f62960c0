"""The one service through which requests come in, from the page, a table or JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from markets.obligations.book import Book, lock
from markets.transfers import steps
from markets.transfers.checks import Checker
from markets.transfers.models import LIVE, OPEN, Status, Transfer
from markets.transfers.notices import News
from markets.transfers.rules.requests import ARTICLES, Wish, wishes_in
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row
from portal.rules.markettime import HOUR, iso
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, refuse_any
from qualification.models import StationGroup

MOST_REFUSALS = 1000


@dataclass
class Outcome:
    transfers: list[Transfer] = field(default_factory=list)  # new, or sent again unchanged
    counts: Counter[str] = field(default_factory=Counter)
    refusals: list[Refusal] = field(default_factory=list)
    warnings: list[Refusal] = field(default_factory=list)


def submit(*, rows: Iterable[Row], by: Actor, at: datetime) -> Stored:
    """`rows` are those of a `transfers` table, one for each hour."""
    wishes, refusals = wishes_in(rows)
    outcome = send(wishes=wishes, by=by, at=at, refusals=refusals)
    summary = gettext(
        "Requests: %(pending)s for the receiver to answer, %(with_staff)s for staff to approve, "
        "%(accepted)s in effect at once, %(withdrawn)s withdrawn and %(unchanged)s unchanged."
    )
    return Stored(summary % outcome.counts, reverse("transfers"), outcome.warnings)


@transaction.atomic
@scopes_disabled()  # the receiver's groups and obligations are checked too
def send(*, wishes: Sequence[Wish], by: Actor, at: datetime, refusals: Sequence[Refusal] = ()) -> Outcome:
    """Stores all of them or none, in their order: a later one may pass on what an earlier move brought."""
    by.require(TRADERS)
    codes = {code for wish in wishes for code in (wish.from_group, wish.to_group)}
    groups = {group.code: group for group in StationGroup.objects.all() if group.code in codes}
    lock(Organisation.objects.filter(pk__in={by.party.pk, *(group.party_id for group in groups.values())}))
    by_day = defaultdict(list)
    for wish in wishes:
        by_day[wish.day].append(wish)
    outcome = Outcome(refusals=list(refusals))
    with audit.together(), News(by, at) as news:
        for day, sent in sorted(by_day.items()):
            _Day(day, groups, by.party, news, outcome).take(sent)
        # A row that spans several days has the same fault in each.
        once = {(r.row or r.subject, r.column, r.message): r for r in reversed(outcome.refusals)}
        refuse_any(list(once.values())[::-1][:MOST_REFUSALS])
    return outcome


class _Day:
    def __init__(
        self, day: date, groups: dict[str, StationGroup], sender: Organisation, news: News, outcome: Outcome
    ) -> None:
        self.groups, self.sender, self.news, self.outcome = groups, sender, news, outcome
        self.checker = Checker(Book(day, groups), sender, news.at)
        self.gatekeeper = steps.Gatekeeper(day)
        live = steps.with_names(Transfer.objects.filter(party=sender, day=day, status__in=LIVE))
        self.live = {transfer.ref: transfer for transfer in live}
        self.taken = {transfer.offer for transfer in live if transfer.offer and transfer.status == Status.ACCEPTED}

    def take(self, wishes: Sequence[Wish]) -> None:
        fresh = [wish for wish in wishes if self._clear_the_way(wish)]
        for transfer in self.live.values():
            if transfer.is_open(self.news.at):
                self.checker.reserved.add(transfer.wish)
        for wish in fresh:
            if faults := self.checker.check(wish, self.sender):
                self.outcome.refusals += faults
            else:
                self._store(wish)
        self.checker.book.save()

    def _clear_the_way(self, wish: Wish) -> bool:
        """Deals with what stands under the same id. True if there is a new request to make."""
        old, outcome = self.live.get(wish.ref), self.outcome
        if old and old.wish == wish:
            outcome.counts["unchanged"] += 1
            outcome.transfers.append(old)
        elif old and old.status not in OPEN:
            message = gettext_noop(
                "%(id)s is in effect, and can no longer be changed or withdrawn. "
                "%(group)s can hand the obligation back with a new request"
            )
            article = ARTICLES[old.product].right(old.is_move)
            outcome.refusals.append(wish.refusal(message, article, "id", group=old.to_group.code))
        elif wish.hours and wish.offer in self.taken:  # or a table sent twice would give the volume away twice
            message = gettext_noop("The offer %(offer)s has been taken, so %(id)s is left out")
            outcome.warnings.append(wish.refusal(message, "", "offer", offer=wish.offer))
        elif old:
            steps.advance(old, Status.REPLACED if wish.hours else Status.WITHDRAWN, self.news)
            outcome.counts["withdrawn"] += not wish.hours
            return bool(wish.hours)
        elif wish.hours:
            return True
        else:
            message = gettext_noop("There is no open request %(id)s on %(day)s to withdraw")
            outcome.warnings.append(wish.refusal(message, "", "id", day=wish.day))
        return False

    def _store(self, wish: Wish) -> None:
        target, at, first = self.checker.book.groups[wish.to_group], self.news.at, min(wish.hours)
        is_move = target.party_id == self.sender.pk
        transfer = Transfer(
            party=self.sender,
            receiver=self.checker.parties[target.party_id],
            ref=wish.ref,
            day=wish.day,
            product=wish.product,
            zone=target.zone,
            direction=wish.direction,
            from_group=self.groups[wish.from_group],
            to_group=self.groups[wish.to_group],
            start=first,
            end=max(wish.hours) + HOUR,
            mw=max(wish.hours.values()),
            profile={iso(hour): plain(mw) for hour, mw in wish.hours.items()},
            offer=wish.offer,
            note=wish.note,
            status=Status.PENDING,
            requested_at=at,
            deadline=ARTICLES[wish.product].deadline(first, terms_for(wish.day), is_move=is_move),
        )
        if is_move and self.gatekeeper.stops(transfer):
            transfer.status = Status.WITH_STAFF
        elif is_move:
            transfer.status, transfer.closed_at = Status.ACCEPTED, at
        transfer.save()
        self.news.step(transfer)
        if transfer.status == Status.ACCEPTED:
            steps.hand_over(transfer, self.checker, self.news)
        else:
            self.checker.reserved.add(wish)
        self.outcome.counts[Status(transfer.status).name.lower()] += 1
        self.outcome.transfers.append(transfer)


@transaction.atomic
def rehearse(*, wishes: Sequence[Wish], by: Actor, at: datetime, refusals: Sequence[Refusal] = ()) -> Outcome:
    """What `send` would do. Nothing is stored and nobody is told."""
    outcome = send(wishes=wishes, by=by, at=at, refusals=refusals)
    transaction.set_rollback(True)
    return outcome
