"""What the markets do when a party or a station group changes, and what the search finds."""

from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from markets import finders
from markets.activation.bids.services import remove_unqualified
from markets.bidding import services
from markets.obligations import ledger
from markets.opening import services as opening
from markets.oversight.endings import end_coming
from portal.rules.tsos import BOTH
from portal.web import checklist, search
from qualification import register


class Bids(register.Follower):
    excluded = staticmethod(services.remove_excluded)
    narrowed = staticmethod(remove_unqualified)
    commitments = staticmethod(services.commitments)


class Obligations(register.Follower):
    end_obligations = staticmethod(end_coming)
    commitments = staticmethod(ledger.commitments)


register.FOLLOWERS += [Obligations(), Bids()]
search.FINDERS += finders.FINDERS
checklist.STEPS.append(
    checklist.Step(
        _("First day of delivery"),
        _("Until it is set, every day is cleared and settled, with its fees."),
        lambda request: request.actor.party.first_day is not None or opening.has_begun(),
        reverse_lazy("first-day"),
        20,
        BOTH,
        opening.SETTERS,
    )
)
