from django.utils.translation import gettext_lazy as _

from markets.prices import services
from markets.prices.rules import DAY_AHEAD
from markets.prices.rules.borders import BORDERS
from portal import imports
from portal.access import EVERYONE
from portal.models import Role
from portal.navigation import LINKS, Link, Section

imports.register(
    imports.Importer(
        DAY_AHEAD,
        _("Day-ahead prices"),
        _("Our own table, or a download from ENTSO-E or Nord Pool just as it came."),
        {Role.MARKET, Role.SETTLEMENT},
        lambda table, by, at: services.enter_prices(rows=table.periods(), by=by, at=at),
    )
)
imports.register(
    imports.Importer(
        BORDERS,
        _("Borders"),
        _("Capacity and cost for each way of a border. A way without a row is closed."),
        {Role.MARKET},
        lambda table, by, at: services.enter_borders(rows=table.periods(), by=by, at=at),
    )
)
LINKS += [
    Link(Section.PUBLIC, _("Day-ahead prices"), "day-ahead", EVERYONE, 60),
    Link(Section.PUBLIC, _("Borders"), "borders", None, 70),
]
