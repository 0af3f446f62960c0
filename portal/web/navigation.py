"""The menu and the home page's panels. Each subject adds its own from its `plugs` module."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum
from posixpath import commonpath
from typing import Any

from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.functional import Promise
from django.utils.translation import gettext, gettext_noop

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
    """Part of the answer to "what needs me now?". `context` gives None where there is nothing to show."""

    template: str
    context: Callable[[Request], dict[str, Any] | None]
    roles: Collection[Role]
    order: int = 50
    rights: Collection[Right] = ()  # an agent sees the panel only with one of these
    applicants: bool = False  # also for a company that is not approved yet
    countries: Collection[str] = (NORWAY,)  # the TSOs whose staff and parties see it


LINKS: list[Link] = []
PANELS: list[Panel] = []
FRONT_PAGE: list[Panel] = []  # for visitors, so public data only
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


def panels(request: Request) -> list[str]:
    mine = [panel for panel in sorted(PANELS, key=lambda panel: panel.order) if request.actor.has(panel.roles)]
    mine = [panel for panel in mine if request.actor.country in panel.countries]
    if request.actor.agent:
        mine = [panel for panel in mine if not request.actor.rights.isdisjoint(panel.rights)]
    if is_applicant(request):
        mine = [panel for panel in mine if panel.applicants]
    return drawn(mine, request)


def drawn(panels: list[Panel], request: Request) -> list[str]:
    contexts = [(panel, panel.context(request)) for panel in panels]
    return [render_to_string(panel.template, context, request) for panel, context in contexts if context is not None]


def _menu(request: Request) -> list[tuple[str, list[dict[str, Any]]]]:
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
    here = max((url for _, url in links if request.path.startswith(url)), key=len, default=None)
    sections = [
        (
            gettext(section.value),
            [{"label": link.label, "url": url, "here": url == here} for link, url in links if link.section is section],
        )
        for section in Section
    ]
    return [(name, items) for name, items in sections if items]


def frame(request: Any) -> dict[str, Any]:
    """What the frame of every page needs. Callables, so that a fragment does not pay for them."""
    if not hasattr(request, "actor"):  # an error before the middleware
        return {}
    return {"menu": lambda: _menu(request), "unread": lambda: inbox.unread(request.actor) if request.actor else 0}
