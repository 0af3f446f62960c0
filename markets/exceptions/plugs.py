"""What the exceptions add to the portal and the markets."""

from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.activation import availability
from markets.activation.staff import OPERATORS, runs_the_market
from markets.bidding import registration
from markets.capacity import case
from markets.capacity.auctions import ON_PUBLISH
from markets.exceptions import auctions, extra_bids, fallback, grid, narrowing, panels, prices
from portal.access import AGENT_PATHS, EVERYONE, TRADERS, Request
from portal.accounts.models import Right
from portal.navigation import LINKS, PANELS, Link, Panel, Section

registration.register(extra_bids.EXTRA)
availability.LIMITS.append(grid.activation_limits)
case.HOOKS += [fallback.shape, narrowing.sold_meanwhile, narrowing.behind_bottlenecks]
ON_PUBLISH.append(auctions.after_publishing)
settling.HOLDS.append(prices.holding_back)
AGENT_PATHS[Right.BID] += ["/capacity/extra/", "/capacity/extra/calls/*", "/grid/"]


def _concerned(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.bsp_since is not None


LINKS += [
    Link(Section.CAPACITY, _("Grid and outages"), "bottlenecks", EVERYONE, 60, _concerned),
    Link(Section.CAPACITY, _("Calls and inquiries"), "calls", EVERYONE, 62, _concerned),
    Link(Section.CAPACITY, _("Interventions"), "interventions", OPERATORS, 64, lambda r: runs_the_market(r.actor)),
    Link(Section.PUBLIC, _("Market messages"), "market-messages", None, 80),
]
PANELS += [
    Panel("markets/exceptions/panels/waiting.html", panels.waiting, TRADERS | OPERATORS, 12),
    Panel("markets/exceptions/panels/news.html", panels.news, EVERYONE, 14, [Right.BID, Right.ANSWER]),
]
