"""What an agent may reach in the markets, what an exclusion may end, and what the search finds."""

from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from markets import finders, front_page
from markets.bidding import services
from markets.obligations import excluded
from markets.opening import services as opening
from portal.access import EVERYONE
from portal.rules.tsos import BOTH
from portal.web import checklist, search
from portal.web.navigation import FRONT_PAGE, Panel
from qualification import register
from qualification.breaches.exclusion import END_OBLIGATIONS

END_OBLIGATIONS.append(excluded.end_coming)
register.ON_EXCLUSION.append(services.remove_excluded)
register.COMMITMENTS.append(services.commitments)
search.FINDERS += finders.FINDERS
FRONT_PAGE.append(Panel("markets/front_page.html", front_page.prices, EVERYONE))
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
