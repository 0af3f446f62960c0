from django.utils.translation import gettext_lazy as _

from markets.activation.views.orders import ORDER_ACTIONS
from markets.complaints import rules, views
from portal.access import EVERYONE, Request
from portal.clock import terms_for
from portal.navigation import LINKS, Link, Section
from portal.rules.markettime import DAY, day_of


def _lately_possible(request: Request) -> bool:
    """The last complaints are answered in the weeks after the terms have changed."""
    today = day_of(request.at)
    return any(terms_for(day)[rules.DEADLINE] for day in (today, today - 60 * DAY))


ORDER_ACTIONS.append(views.order_actions)
LINKS.append(Link(Section.ACTIVATION, _("Complaints"), "complaints", EVERYONE, 40, _lately_possible))
