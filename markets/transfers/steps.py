"""What sending and answering share. All of it needs `scopes_disabled`, and the locks of sender and receiver."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from markets.outages import queries
from markets.transfers.checks import Checker
from markets.transfers.models import OPEN, Status, Transfer
from markets.transfers.notices import News
from portal.calendar.options import Option
from portal.models import Organisation, Role
from portal.rules.markettime import day_period

ALL_TO_STAFF = Option(
    "transfers.all_to_staff",
    gettext_noop("Staff approve every move and transfer"),
    False,
    Role.MARKET,
    article="24(2)",
    note=gettext_noop("Otherwise only those to a station group behind a registered bottleneck. By delivery day."),
)


def with_names(transfers: QuerySet[Transfer]) -> QuerySet[Transfer]:
    return transfers.select_related("party__tso", "receiver", "from_group", "to_group")


class Gatekeeper:
    """Says which of a day's requests staff must decide on."""

    def __init__(self, day: date) -> None:
        self.everything = ALL_TO_STAFF.on(day)
        self.behind = queries.tightest(queries.bottlenecks(day_period(day)), day_period(day))

    def stops(self, transfer: Transfer) -> bool:
        places = ((transfer.to_group_id, transfer.direction, hour) for hour in transfer.hours)
        return self.everything or any(place in self.behind for place in places)


def advance(transfer: Transfer, status: Status, news: News, reason: str = "") -> None:
    before, transfer.status, transfer.reason = transfer.status, status, reason
    transfer.closed_at = None if status in OPEN else news.at
    transfer.save(update_fields=["status", "reason", "consented_at", "closed_at"])
    news.step(transfer, before)


def hand_over(transfer: Transfer, checker: Checker, news: News) -> None:
    """Writes a checked transfer into the checker's book, which the caller saves."""
    book = checker.book
    parts = checker.parts(transfer.wish)
    book.move(parts, book.groups[transfer.to_group.code], cause=transfer.cause, at=news.at)
    if winners := {part.payee_id for part in parts} - {transfer.party_id, transfer.receiver_id}:
        news.passed_on(transfer, Organisation.objects.filter(pk__in=winners))
    if transfer.offer:
        others = Transfer.objects.filter(party=transfer.party, day=transfer.day, offer=transfer.offer, status__in=OPEN)
        for other in with_names(others):
            advance(other, Status.OVERTAKEN, news)
