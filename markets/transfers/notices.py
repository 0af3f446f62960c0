"""Each step of a transfer goes into the audit log, and everyone concerned is told."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.transfers.models import Status, Transfer
from markets.transfers.rules.requests import ARTICLES
from portal.access import TRADERS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import label
from portal.rules.numbers import plain

MOST_NOTICES = 10  # to one party at once; a large table gives one notice instead
_STEPS = {
    Status.PENDING: gettext_noop(
        "%(sender)s asks %(receiver)s to take over %(mw)s MW of %(product)s %(direction)s from %(start)s to %(end)s. "
        "The answer is due before %(deadline)s"
    ),
    Status.WITH_STAFF: gettext_noop(
        "The request %(id)s, for %(mw)s MW from %(source)s to %(target)s, needs staff's approval before %(deadline)s"
    ),
    Status.ACCEPTED: gettext_noop(
        "%(target)s has taken over %(mw)s MW of %(product)s %(direction)s from %(source)s, from %(start)s to %(end)s. "
        "Updated system data must be sent for both station groups"
    ),
    Status.DECLINED: gettext_noop("%(receiver)s declined the request %(id)s, for %(mw)s MW from %(start)s. %(reason)s"),
    Status.REFUSED: gettext_noop("Staff refused the request %(id)s, for %(mw)s MW from %(start)s: %(reason)s"),
    Status.WITHDRAWN: gettext_noop("%(sender)s withdrew the request %(id)s, for %(mw)s MW from %(start)s"),
    Status.REPLACED: gettext_noop("%(sender)s replaced the request %(id)s, for %(mw)s MW from %(start)s"),
    Status.LAPSED: gettext_noop(
        "The request %(id)s lapsed at %(deadline)s, so %(source)s must still deliver its %(mw)s MW from %(start)s"
    ),
    Status.OVERTAKEN: gettext_noop("The request %(id)s to %(receiver)s is closed, since another provider took it"),
    Status.VOID: gettext_noop("The transfer %(id)s is void, since its obligations from %(start)s were ended"),
}
_EVENTS = {status: audit.Event(f"transfer.{status.name.lower()}", message) for status, message in _STEPS.items()}
_INTERRUPTED = gettext_noop("Some of the obligations that the transfer %(id)s moved to %(target)s have been ended")
_ONWARD = gettext_noop(
    "%(sender)s has passed %(product)s obligations that you won for %(day)s on to %(target)s of %(receiver)s. "
    "Payment and deductions stay with you"
)
_MANY = gettext_noop("%(count)s moves and transfers are new or have changed. Those in effect need updated system data")


def _about(transfer: Transfer) -> dict[str, str]:
    return {
        "id": transfer.ref,
        "sender": transfer.party.name,
        "receiver": transfer.receiver.name,
        "source": transfer.from_group.code,
        "target": transfer.to_group.code,
        "mw": plain(transfer.mw),
        "product": transfer.product,
        "direction": transfer.direction,
        "day": str(transfer.day),
        "start": label(transfer.start),
        "end": label(transfer.end),
        "deadline": label(transfer.deadline),
        "reason": transfer.reason,
    }


def _article(transfer: Transfer) -> str:
    articles, is_move = ARTICLES[transfer.product], transfer.is_move
    return {
        Status.PENDING: articles.timing(is_move),
        Status.LAPSED: articles.timing(is_move),
        Status.WITH_STAFF: articles.veto(is_move),
        Status.REFUSED: articles.veto(is_move),
        Status.ACCEPTED: articles.system_data(is_move),
    }.get(Status(transfer.status), "")


class News:
    """Gathers what one transaction does, and sends it on leaving the `with` block."""

    def __init__(self, by: Actor | None, at: datetime) -> None:
        self.by, self.at = by, at
        self._waiting: dict[Organisation, list[tuple[str, dict[str, str], str, str]]] = defaultdict(list)
        self._needed: set[Organisation] = set()  # staff get mail only about their own queue

    def __enter__(self) -> "News":
        return self

    def __exit__(self, error: object, *_details: object) -> None:
        for party, items in self._waiting.items() if error is None else ():
            if len(items) > MOST_NOTICES:
                items = [(_MANY, {"count": str(len(items))}, reverse("transfers"), "")]
            roles = {Role.MARKET} if party in self._needed else TRADERS
            for message, about, url, article in items:
                notices.notify(
                    party,
                    message,
                    about,
                    kind=notices.Kind.TRANSFER,
                    at=self.at,
                    url=url,
                    article=article,
                    mail_to=roles,
                )

    def step(self, transfer: Transfer, before: str = "") -> None:
        """The transfer has just got its status."""
        about, status, tso = _about(transfer), Status(transfer.status), transfer.party.tso
        told = {transfer.party, transfer.receiver}
        # A provider's log does not name another's people.
        for party in [self.by.party] if self.by and not self.by.is_staff else told:
            _EVENTS[status].record(by=self.by, at=self.at, party=party, subject=transfer, data=about)
        if tso and (Status.WITH_STAFF in (status, before) or status == Status.ACCEPTED):
            told.add(tso)
            self._needed |= {tso} if status == Status.WITH_STAFF else set()
        for party in told:
            self._waiting[party].append((_STEPS[status], about, transfer.get_absolute_url(), _article(transfer)))

    def interrupted(self, transfer: Transfer) -> None:
        for party in {transfer.party, transfer.receiver}:
            self._waiting[party].append((_INTERRUPTED, _about(transfer), transfer.get_absolute_url(), ""))

    def passed_on(self, transfer: Transfer, winners: Iterable[Organisation]) -> None:
        url, article = f"{reverse('ledger')}?day={transfer.day}", ARTICLES[transfer.product].settlement
        shown = ("sender", "receiver", "target", "product", "day")
        for winner in winners:
            about = {name: value for name, value in _about(transfer).items() if name in shown}
            self._waiting[winner].append((_ONWARD, about, url, article))
