"""The menu and the home page's panels. Each subject adds its own from its `plugs` module."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from itertools import zip_longest
from math import inf
from posixpath import commonpath
from typing import Any

from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.functional import Promise
from django.utils.translation import gettext_noop

from portal.access import Request
from portal.accounts.models import Right
from portal.messaging import inbox
from portal.models import Role
from portal.rules.tsos import NORWAY


class Section(Enum):
    CAPACITY = gettext_noop("Capacity")
    ACTIVATION = gettext_noop("Activation")
    SETTLEMENT = gettext_noop("Settlement")
    QUALIFICATION = gettext_noop("Qualification")
    PUBLIC = gettext_noop("Market data")
    ORGANISATION = gettext_noop("Organisation")


@dataclass(frozen=True, eq=False)
class Link:
    section: Section
    label: str | Promise
    route: str  # the name of a route without arguments; the pages below its path count as being there
    roles: Collection[Role] | None  # None for a public page
    order: int = 50
    shown: Callable[[Request], bool] = lambda request: True  # must cost no query
    countries: Collection[str] = (NORWAY,)  # of a public page: whose staff and parties have it in their menu


@dataclass(frozen=True)
class Panel:
    """Part of the home page. `context` gives None where there is nothing to show.

    The template's `{% todo %}` items join the one list. Anything else that it draws stands below that.
    """

    template: str
    context: Callable[[Request], dict[str, Any] | None]
    roles: Collection[Role]
    order: int = 50
    rights: Collection[Right] = ()  # an agent sees the panel only with one of these
    applicants: bool = False  # also for a company that is not approved yet
    countries: Collection[str] = (NORWAY,)  # the TSOs whose staff and parties see it


@dataclass(frozen=True)
class Todo:
    urgency: str  # one of URGENCIES
    about: str
    text: str  # HTML
    action: str
    url: str
    due: datetime | None

    @property
    def rank(self) -> tuple[int, float]:
        return URGENCIES.index(self.urgency), self.due.timestamp() if self.due else inf


URGENCIES = ("now", "soon", "later")
MOST_MAIN = 10
# What each role does daily, by route. The rest of the menu is folded.
_PARTICIPANT = """today capacity-portfolio capacity-grid fcr-grid capacity-results fcr-bids energy-grid orders fcr-plans
    fcr-cover obligations imbalance revenue settlement invoices collateral applications objects groups"""
MAIN = {
    Role.MARKET: """control-room feeds capacity-demand fcr-demand capacity-auctions fcr-auctions leads orders tenders
        transfers interventions fcr-cover fcr-buy-backs""",
    Role.SETTLEMENT: "closing settlement invoices disputes imbalance collateral tso fcr-daily fcr-monthly imports",
    Role.QUALIFICATION: "cases parties objects fcr-units groups conditions moving-in imports",
    Role.STAFF_ADMIN: "organisation parties moving-in tokens audit jobs mail options",
    Role.STAFF_VIEWER: "control-room capacity-auctions fcr-auctions leads orders closing settlement cases parties",
    **dict.fromkeys((Role.ADMIN, Role.TRADER, Role.VIEWER), _PARTICIPANT),
}
LINKS: list[Link] = []
PANELS: list[Panel] = []
MARKET_SECTIONS = (Section.CAPACITY, Section.ACTIVATION, Section.SETTLEMENT)


def topic(url: str) -> Section:
    """The section of the menu that a page lies in: that of the link whose path has the most in common with it."""
    shared = {link: len(commonpath([reverse(link.route), url if url[:1] == "/" else "/"])) for link in LINKS}
    nearest = max(shared, key=shared.__getitem__)
    return nearest.section if shared[nearest] > 1 else Section.ORGANISATION


def is_applicant(request: Request) -> bool:
    """Neither a BSP nor a BRP yet, and so without any use for the markets' pages."""
    party = request.actor.party if request.actor else None
    return party is not None and not (party.is_tso or party.bsp_since or party.brp_since)


def panels(request: Request) -> dict[str, Any]:
    mine = [panel for panel in sorted(PANELS, key=lambda panel: panel.order) if request.actor.has(panel.roles)]
    mine = [panel for panel in mine if request.actor.country in panel.countries]
    if request.actor.agent:
        mine = [panel for panel in mine if not request.actor.rights.isdisjoint(panel.rights)]
    if is_applicant(request):
        mine = [panel for panel in mine if panel.applicants]
    todos: list[Todo] = []
    contexts = [(panel, context) for panel in mine if (context := panel.context(request)) is not None]
    texts = [render_to_string(panel.template, context | {"todos": todos}, request) for panel, context in contexts]
    return {"todos": sorted(todos, key=lambda todo: todo.rank), "panels": [text for text in texts if text.strip()]}


def open_links(request: Request) -> list[tuple[Link, str]]:
    """Those that this visitor has any use for, with their addresses."""
    links = [
        (link, reverse(link.route))
        for link in sorted(LINKS, key=lambda link: link.order)
        if (link.roles is None or (request.actor and request.actor.has(link.roles))) and link.shown(request)
    ]
    if actor := request.actor:
        links = [(link, url) for link, url in links if actor.may_open(url)]
        links = [(link, url) for link, url in links if link.roles is not None or actor.country in link.countries]
    if is_applicant(request):
        links = [(link, url) for link, url in links if link.section not in MARKET_SECTIONS]
    return links


def _main_routes(request: Request, offered: list[str]) -> set[str]:
    """A person with several roles gets the first of each role's, then the second, and so on."""
    if request.actor is None or len(offered) <= MOST_MAIN:
        return set(offered)
    roles = [role for role in MAIN if role in request.actor.roles]
    wanted = [[route for route in MAIN[role].split() if route in offered] for role in roles]
    in_turn = dict.fromkeys(route for rank in zip_longest(*wanted) for route in rank if route)
    return set(list(in_turn)[:MOST_MAIN])


def _menu(request: Request) -> dict[str, Any]:
    links = open_links(request)
    here = max((url for _, url in links if request.path.startswith(url)), key=len, default=None)
    main = _main_routes(request, [link.route for link, _ in links])
    shown, folded = [], []
    for section in Section:
        own: list[dict[str, Any]] = [
            {"link": link, "url": url, "here": url == here} for link, url in links if link.section is section
        ]
        shown += [item for item in own if item["link"].route in main]
        if rest := [item for item in own if item not in shown]:
            folded.append({"section": section, "items": rest, "here": any(item["here"] for item in rest)})
    return {"main": shown, "folded": folded}


def frame(request: Any) -> dict[str, Any]:
    """What the frame of every page needs. Callables, so that a fragment does not pay for them."""
    if not hasattr(request, "actor"):  # an error before the middleware
        return {}
    return {"menu": lambda: _menu(request), "unread": lambda: inbox.unread(request.actor) if request.actor else 0}
