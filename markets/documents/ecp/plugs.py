from django.utils.translation import gettext_lazy as _

from markets.documents.ecp import endpoints, health
from markets.documents.ecp.rules import LAYOUT
from markets.staff import OPERATORS
from portal import imports
from portal.access import STAFF
from portal.operating import readiness
from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section

schedule.register(schedule.Duty("ecp-watch", health.plan, health.alarm, queue="realtime"))
readiness.WATCHED["ecp"] = readiness.Watched(health.state)
imports.register(
    imports.Importer(
        LAYOUT,
        _("ECP endpoints"),
        _("The endpoint of each provider and agent. Parties that the table leaves out keep theirs."),
        OPERATORS,
        endpoints.store_table,
        endpoints.export,
    )
)
LINKS.append(Link(Section.ORGANISATION, _("ECP"), "ecp", STAFF, 79))
