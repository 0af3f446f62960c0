from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.obligations import availability, ledger, lines, rules
from markets.obligations.models import Obligation
from portal import imports
from portal.access import EVERYONE, TRADERS
from portal.calendar import opening
from portal.web.navigation import LINKS, Link, Section
from qualification import register

register.COMMITMENTS.append(ledger.commitments)
opening.TRADED.append(lambda: Obligation.objects.exists())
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
