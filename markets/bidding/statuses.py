"""What became of a bid, in the words of every list and of the API."""

from decimal import Decimal

from django.utils.translation import gettext_noop

from markets.bidding.models import State

# Each with the tone of its badge.
STATUSES = {
    gettext_noop("pending"): "",
    gettext_noop("accepted"): "good",
    gettext_noop("partly accepted"): "good",
    gettext_noop("rejected"): "warn",
    gettext_noop("removed"): "bad",
    gettext_noop("withdrawn"): "",
    gettext_noop("replaced"): "",
}


def status(state: str, mw: Decimal, accepted_mw: Decimal | None) -> str:
    if state != State.STANDING:
        return state
    if accepted_mw is None:
        return "pending"
    return "accepted" if accepted_mw == mw else "partly accepted" if accepted_mw else "rejected"
