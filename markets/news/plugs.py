from django.utils.translation import gettext_lazy as _

from markets.news import panels
from portal.access import EVERYONE
from portal.accounts.models import Right
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

LINKS.append(Link(Section.PUBLIC, _("Market messages"), "market-messages", None, 80))
PANELS.append(Panel("markets/news/panel.html", panels.news, EVERYONE, 14, [Right.BID, Right.ANSWER]))
