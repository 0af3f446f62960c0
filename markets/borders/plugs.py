from django.utils.translation import gettext_lazy as _

from markets.borders import services
from markets.prices.rules.borders import BORDERS
from portal import imports
from portal.models import Role
from portal.navigation import LINKS, Link, Section

imports.register(
    imports.Importer(
        BORDERS,
        _("Borders"),
        _("Capacity and cost for each way of a border. A way without a row is closed."),
        {Role.MARKET},
        services.enter_borders,
    )
)
LINKS.append(Link(Section.PUBLIC, _("Borders"), "borders", None, 70))
