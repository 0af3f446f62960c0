from django.utils.translation import gettext_lazy as _

from portal.web.navigation import LINKS, Link, Section

LINKS.append(Link(Section.PUBLIC, _("Price history"), "price-history", None, 12))
