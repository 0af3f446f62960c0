"""What becomes of a request: the receiver's answer, staff's decision, withdrawal, and the deadline."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.obligations.book import Book, lock
from markets.obligations.models import CAUSE, Entry, Obligation
from markets.transfers import steps
from markets.transfers.checks import Checker
from markets.transfers.models import LIVE, OPEN, Status, Transfer
from markets.transfers.notices import News
from markets.transfers.rules.requests import ARTICLES
from portal.access import TRADERS, Actor
from portal.models import Organisation, Role
from portal.rules.markettime import iso, label
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.scheduling import intake


def is_sender(transfer: Transfer, by: Actor) -> bool:
    return by.has(TRADERS) and by.party.pk == transfer.party_id


def is_receiver(transfer: Transfer, by: Actor) -> bool:
    return by.has(TRADERS) and by.party.pk == transfer.receiver_id


def is_decider(transfer: Transfer, by: Actor) -> bool:
    return by.has({Role.MARKET}) and by.party.pk == transfer.receiver.tso_id


@contextmanager
def _turn(transfer: Transfer, allowed: bool, by: Actor, at: datetime) -> Iterator[News]:
    """Whoever changes a transfer or a group's holdings has that party's lock, so what is checked inside still holds."""
    if not allowed:
        raise PermissionDenied
    with transaction.atomic(), scopes_disabled(), News(by, at) as news:
        lock(Organisation.objects.filter(pk__in=[transfer.party_id, transfer.receiver_id]))
        transfer.refresh_from_db()
        yield news


def _expect(transfer: Transfer, at: datetime, *statuses: Status) -> None:
    articles = ARTICLES[transfer.product]
    if transfer.status == Status.LAPSED or (transfer.status in OPEN and at >= transfer.deadline):
        message, about = gettext_noop("The request lapsed at %(time)s"), {"time": label(transfer.deadline)}
        raise Refused(Refusal(message, about, articles.timing(transfer.is_move)))
    if transfer.status not in statuses:
        message = gettext_noop("That cannot be done now. The request's status is: %(status)s")
        raise Refused(Refusal(message, {"status": transfer.get_status_display()}, articles.right(transfer.is_move)))


@scopes_disabled()
def examine(transfer: Transfer, reader: Organisation, at: datetime) -> tuple[Checker, list[Refusal]]:
    """What would stop it from taking effect now, in words that the reader may see."""
    checker = Checker(Book(transfer.day, {transfer.from_group.code, transfer.to_group.code}), reader, at)
    return checker, checker.check(transfer.wish, transfer.party)


def _take_effect(transfer: Transfer, checker: Checker, news: News, reason: str = "") -> None:
    steps.advance(transfer, Status.ACCEPTED, news, reason)
    steps.hand_over(transfer, checker, news)
    checker.book.save()


def accept(*, transfer: Transfer, by: Actor, at: datetime) -> None:
    """The receiver's consent. Giving it again changes nothing, so a client may safely retry."""
    with _turn(transfer, is_receiver(transfer, by), by, at) as news:
        if transfer.status == Status.ACCEPTED or (transfer.status == Status.WITH_STAFF and transfer.is_open(at)):
            return
        _expect(transfer, at, Status.PENDING)
        checker, faults = examine(transfer, by.party, at)
        refuse_any(faults)
        transfer.consented_at = at
        if steps.Gatekeeper(transfer.day).stops(transfer):
            steps.advance(transfer, Status.WITH_STAFF, news)
        else:
            _take_effect(transfer, checker, news)


def decline(*, transfer: Transfer, reason: str = "", by: Actor, at: datetime) -> None:
    """Also takes back a consent that staff have not acted on."""
    with _turn(transfer, is_receiver(transfer, by) and not transfer.is_move, by, at) as news:
        _expect(transfer, at, *OPEN)
        steps.advance(transfer, Status.DECLINED, news, reason)


def withdraw(*, transfer: Transfer, by: Actor, at: datetime) -> None:
    with _turn(transfer, is_sender(transfer, by), by, at) as news:
        _expect(transfer, at, *OPEN)
        steps.advance(transfer, Status.WITHDRAWN, news)


def approve(*, transfer: Transfer, reason: str = "", by: Actor, at: datetime) -> None:
    with _turn(transfer, is_decider(transfer, by), by, at) as news:
        _expect(transfer, at, Status.WITH_STAFF)
        checker, faults = examine(transfer, by.party, at)
        refuse_any(faults)
        _take_effect(transfer, checker, news, reason)


def refuse(*, transfer: Transfer, reason: str = "", by: Actor, at: datetime) -> None:
    with _turn(transfer, is_decider(transfer, by), by, at) as news:
        _expect(transfer, at, Status.WITH_STAFF)
        if not reason.strip():
            article = ARTICLES[transfer.product].veto(transfer.is_move)
            raise Refused(Refusal(gettext_noop("A refusal needs a reason"), article=article, column="reason"))
        steps.advance(transfer, Status.REFUSED, news, reason)


@scopes_disabled()
def other_days(transfer: Transfer, at: datetime) -> list[Transfer]:
    """A request that spans days is one transfer for each. These are the others that wait for the same answer."""
    same = {name: getattr(transfer, name) for name in ("party_id", "ref", "to_group_id", "requested_at", "status")}
    rows = Transfer.objects.filter(**same, deadline__gt=at).exclude(pk=transfer.pk).order_by("day")
    return list(rows) if transfer.is_open(at) else []


def plan_lapses(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    # The key names the newest request, so one that commits just after the job has run gets a job of its own.
    due = Transfer.objects.filter(status__in=OPEN, deadline__lte=until)
    for deadline, newest in due.values_list("deadline").annotate(Max("pk")):
        yield f"{iso(deadline)}/{newest}", deadline


def lapse(key: str, at: datetime) -> None:
    deadline = datetime.fromisoformat(key.partition("/")[0])
    intake.await_requests(before=deadline)
    due = Transfer.objects.filter(status__in=OPEN, deadline=deadline)
    with transaction.atomic(), News(None, at) as news:
        lock(Organisation.objects.filter(pk__in=due.values("party")))
        for transfer in steps.with_names(due).order_by("pk"):
            steps.advance(transfer, Status.LAPSED, news)


@scopes_disabled()
def obligations_ended(ended: QuerySet[Obligation], at: datetime) -> None:
    """An exclusion or a withdrawn result ends obligations wherever they are, and the transfers of them follow."""
    live = Transfer.objects.filter(status__in=LIVE, day__in=ended.values("day"))
    if not (transfers := list(steps.with_names(live).select_for_update(of=["self"]).order_by("pk"))):
        return
    moved: dict[str, set[datetime | None]] = defaultdict(set)
    entries = Entry.objects.filter(obligation__day__in=ended.values("day"), cause__startswith=CAUSE)
    for cause, ended_at in entries.values_list("cause", "obligation__ended_at").distinct():
        moved[cause].add(ended_at)
    asked = [transfer for transfer in transfers if transfer.status in OPEN]
    codes = {transfer.from_group.code for transfer in asked}
    books = {day: Book(day, codes) for day in {transfer.day for transfer in asked}}
    with News(None, at) as news:
        for transfer in transfers:
            if transfer.status in OPEN:
                if not _is_held(transfer, books[transfer.day]):
                    steps.advance(transfer, Status.VOID, news)
            elif at in moved[transfer.cause] and None not in moved[transfer.cause]:
                steps.advance(transfer, Status.VOID, news)
            elif at in moved[transfer.cause]:
                Transfer.objects.filter(pk=transfer.pk).update(interrupted=True)
                news.interrupted(transfer)


def _is_held(transfer: Transfer, book: Book) -> bool:
    group = book.groups.get(transfer.from_group.code)
    return group is not None and all(
        book.held(group, transfer.product, transfer.direction, hour) >= mw for hour, mw in transfer.hours.items()
    )
