"""The ways out for a result that waits: staff release it or clear again, or its time is up."""

from datetime import datetime

from django.conf import settings
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.bidding.auctions import run
from markets.capacity.auctions import CapacityAuction
from markets.capacity.fallback.results import LONGEST_WAIT_S
from markets.capacity.models import WaitingResult
from markets.staff import require_operator
from portal.access import Actor
from portal.history import audit
from portal.rules.refusals import Refusal, Refused
from portal.scheduling.schedule import NotYet

RELEASED = audit.Event(
    "capacity.result.released", gettext_noop("Released the %(product)s result for %(day)s: %(reason)s")
)
CLEARED_AGAIN = audit.Event(
    "capacity.result.cleared_again", gettext_noop("Cleared %(product)s for %(day)s again: %(reason)s")
)
NO_LONGER = gettext_noop("This result no longer waits")


def _auction(row: WaitingResult, *, released: bool) -> CapacityAuction:
    seconds = min(settings.AUCTION_TIME_LIMIT_S, LONGEST_WAIT_S)
    return CapacityAuction(row.auction.product, row.auction.day, seconds, waited=row, released=released)


@scopes_disabled()  # it takes every bid
def _decide(row: WaitingResult, event: audit.Event, reason: str, by: Actor, at: datetime) -> None:
    require_operator(by)
    try:
        done = run(_auction(row, released=event is RELEASED), at)
    except NotYet:
        message = gettext_noop("Someone changed the auction while it was being cleared. Look again")
        raise Refused(Refusal(message)) from None
    if not done:
        raise Refused(Refusal(NO_LONGER))
    data = {"product": row.auction.product, "day": row.auction.day, "reason": reason}
    event.record(by=by, at=at, subject=row.auction, data=data)


def release(*, row: WaitingResult, reason: str, by: Actor, at: datetime) -> None:
    """Outside any transaction. If an input has changed, staff have not seen the new result, so that may wait too."""
    _decide(row, RELEASED, reason, by, at)


def clear_again(*, row: WaitingResult, reason: str, by: Actor, at: datetime) -> None:
    """Outside any transaction. The new result waits in its turn if it is still far out of range."""
    _decide(row, CLEARED_AGAIN, reason, by, at)


def lapse(key: str, at: datetime) -> None:
    if row := WaitingResult.objects.filter(pk=int(key.partition("/")[2]), ended_at=None).first():
        run(_auction(row, released=False), at)
