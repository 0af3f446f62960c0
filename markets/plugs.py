"""What an agent may reach in the markets, what an exclusion may end, and what the search finds."""

from markets import finders, front_page
from markets.bidding import services
from markets.obligations import excluded
from portal.access import AGENT_PATHS, EVERYONE
from portal.accounts.models import Right
from portal.web import search
from portal.web.navigation import FRONT_PAGE, Panel
from qualification import register
from qualification.breaches.exclusion import END_OBLIGATIONS

END_OBLIGATIONS.append(excluded.end_coming)
register.ON_EXCLUSION.append(services.remove_excluded)
register.COMMITMENTS.append(services.commitments)
search.FINDERS += finders.FINDERS
FRONT_PAGE.append(Panel("markets/front_page.html", front_page.prices, EVERYONE))

for paths in AGENT_PATHS.values():
    paths += ["/activation/bids/*", "/obligations/", "/market/*", "/api/v1/bids/", "/api/v1/obligations/"]
    paths += ["/api/v1/documents/*"]  # each kind of document asks for its own right
AGENT_PATHS[Right.BID] += ["/capacity/grid/*", "/capacity/bids/*", "/api/v1/capacity-bids/*", "/imports/"]
AGENT_PATHS[Right.ANSWER] += ["/activation/orders/*"]
