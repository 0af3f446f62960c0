from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.obligations import availability, lines, rules
from portal import imports
from portal.access import EVERYONE, TRADERS
from portal.web.navigation import LINKS, Link, Section

settling.SOURCES.append(lines.items)
LINKS.append(Link(Section.CAPACITY, _("Obligations"), "obligations", EVERYONE, 30))
imports.register(
    imports.Importer(
        rules.AVAILABILITY,
        _("aFRR availability"),
        _("The capacity that you really had. What falls short of your obligation is deducted (Art. 30)."),
        TRADERS,
        availability.report,
    )
)
