"""What an agent may reach in the markets, what an exclusion may end, and what the search finds."""

from markets import finders, front_page
from markets.bidding import services
from markets.obligations import excluded
from portal.access import EVERYONE
from portal.web import search
from portal.web.navigation import FRONT_PAGE, Panel
from qualification import register
from qualification.breaches.exclusion import END_OBLIGATIONS

END_OBLIGATIONS.append(excluded.end_coming)
register.ON_EXCLUSION.append(services.remove_excluded)
register.COMMITMENTS.append(services.commitments)
search.FINDERS += finders.FINDERS
FRONT_PAGE.append(Panel("markets/front_page.html", front_page.prices, EVERYONE))
