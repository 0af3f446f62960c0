from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.oversight import borders, panels, prices
from markets.prices.rules.borders import BORDERS
from markets.staff import OPERATORS
from portal import imports
from portal.access import EVERYONE, TRADERS
from portal.models import Role
from portal.rules.tsos import BOTH, SWEDEN
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

imports.register(
    imports.Importer(
        BORDERS,
        _("Borders"),
        _("Capacity and cost for each way of a border. A way without a row is closed."),
        {Role.MARKET},
        borders.enter_borders,
    )
)
# In Norway they are a tab beside the calls for bids.
LINKS.append(Link(Section.CAPACITY, _("Inquiries"), "inquiries", EVERYONE, 67, lambda r: r.actor.country == SWEDEN))
LINKS.append(Link(Section.PUBLIC, _("Borders"), "borders", None, 70))
settling.HOLDS.append(prices.holding_back)
PANELS.append(Panel("markets/oversight/panel.html", panels.waiting, TRADERS | OPERATORS, 12))
PANELS.append(Panel("markets/oversight/panel.html", panels.asked, TRADERS | OPERATORS, 12, countries=BOTH))
