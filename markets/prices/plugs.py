from django.utils.translation import gettext_lazy as _

from markets.prices import services
from markets.prices.rules import DAY_AHEAD
from portal import imports
from portal.access import EVERYONE
from portal.models import Role
from portal.navigation import LINKS, Link, Section

imports.register(
    imports.Importer(
        DAY_AHEAD,
        _("Day-ahead prices"),
        _("Our own table, or a download from ENTSO-E, Nord Pool or Svenska kraftnät just as it came."),
        {Role.MARKET, Role.SETTLEMENT},
        services.enter_prices,
    )
)
LINKS.append(Link(Section.PUBLIC, _("Day-ahead prices"), "day-ahead", EVERYONE, 60))
