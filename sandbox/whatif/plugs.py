from django.utils.translation import gettext_lazy as _

from portal.access import STAFF
from portal.web.navigation import LINKS, Link, Section
from sandbox.autopilot.plugs import in_a_sandbox

LINKS.append(Link(Section.SETTLEMENT, _("What if"), "what-if", STAFF, 90, in_a_sandbox))
