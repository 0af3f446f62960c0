from django.utils.translation import gettext_lazy as _

from markets.activation.complaints import rules
from portal.access import EVERYONE, Request
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, day_of
from portal.web.navigation import LINKS, Link, Section


def _lately_possible(request: Request) -> bool:
    """The last complaints are answered in the weeks after the terms have changed."""
    today = day_of(request.at)
    return any(terms_for(day)[rules.DEADLINE] for day in (today, today - 60 * DAY))


LINKS.append(Link(Section.ACTIVATION, _("Complaints"), "complaints", EVERYONE, 40, _lately_possible))
