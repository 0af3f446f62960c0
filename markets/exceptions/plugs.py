"""What the exceptions add to the portal and the markets."""

from django.utils.translation import gettext_lazy as _

from markets.activation import availability
from markets.exceptions import grid
from portal.access import EVERYONE
from portal.navigation import LINKS, Link, Section

availability.LIMITS.append(grid.activation_limits)

LINKS += [Link(Section.CAPACITY, _("Grid and outages"), "bottlenecks", EVERYONE, 60)]
