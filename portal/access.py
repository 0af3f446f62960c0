"""Who is acting, for whom, and what that lets them see."""

from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, wraps
from operator import attrgetter
from typing import Any, cast
from urllib.parse import urlsplit

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import ResolverMatch, is_valid_path
from django_htmx.middleware import HtmxDetails
from django_scopes import scope, scopes_disabled

from portal.accounts.models import Mandate, Right
from portal.models import Installation, Membership, Organisation, Role, User
from portal.rules.tsos import NORWAY
from portal.storage.lookups import Ids

TRADERS = frozenset({Role.ADMIN, Role.TRADER})
PARTICIPANTS = TRADERS | {Role.VIEWER}
STAFF = frozenset({Role.QUALIFICATION, Role.MARKET, Role.SETTLEMENT, Role.STAFF_ADMIN, Role.STAFF_VIEWER})
ADMINS = frozenset({Role.ADMIN, Role.STAFF_ADMIN})
EVERYONE = PARTICIPANTS | STAFF

View = Callable[..., HttpResponseBase]
_BY_ID = attrgetter("pk")

ANY_AGENT = frozenset(Right)


@dataclass(frozen=True)
class Reach:
    """Whom a view is for, beside its roles. By default that is Norway's staff and parties, and no agent."""

    countries: Collection[str] = (NORWAY,)
    agents: Collection[Right] = ()  # an agent needs one of these


@dataclass(frozen=True)
class Actor:
    user: User | None  # none for a sandbox's simulated parties
    party: Organisation
    roles: frozenset[Role]
    agent: Organisation | None = None  # the user's own organisation, where it acts for another (Art. 60)
    rights: frozenset[Right] = frozenset()  # what that agent was named for

    @property
    def is_staff(self) -> bool:
        return self.party.is_tso

    @property
    def country(self) -> str:
        return self.party.tso_country

    def has(self, roles: Iterable[Role]) -> bool:
        return not self.roles.isdisjoint(roles)

    def require(self, roles: Iterable[Role]) -> None:
        if not self.has(roles):
            raise PermissionDenied

    def reaches(self, reach: Reach) -> bool:
        return self.country in reach.countries and (self.agent is None or not self.rights.isdisjoint(reach.agents))

    def may_open(self, url: str) -> bool:
        """Whether the page at this address is for this actor's TSO and, if it is an agent, for its rights."""
        match = _resolved(urlsplit(url).path)
        return match is None or roles_of(match) is None or self.reaches(reach_of(match))

    def participants(self) -> QuerySet[Organisation]:
        """The participants whose data this actor sees."""
        return self.party.parties.all() if self.is_staff else Organisation.objects.filter(pk=self.party.pk)

    def scope(self) -> AbstractContextManager[None]:
        """A participant sees its own data; staff see that of their TSO's parties."""
        if not self.is_staff:
            return scope(party=self.party.pk)
        return scope(party=Ids([self.party.pk, *self.party.parties.order_by().values_list("pk", flat=True)]))


class Request(HttpRequest):
    """What a view behind `allow` gets. On a public page, `actor` may be None."""

    actor: Actor
    actors: list[Actor]
    at: datetime
    installation: Installation | None
    htmx: HtmxDetails


def actors_of(user: User) -> list[Actor]:
    """Each organisation that this person may act for: their own, then the providers that those are agents for."""
    own = as_member(user)
    actors = {actor.party: actor for actor in own}
    for agent in as_agent(user, employers(own)):
        actors.setdefault(agent.party, agent)
    return list(actors.values())


def as_member(user: User) -> list[Actor]:
    roles: dict[Organisation, set[Role]] = {}
    # Every request comes here, and sorting these few rows is far cheaper than having Django compile an ORDER BY.
    for membership in sorted(Membership.objects.filter(user=user).select_related("party__tso"), key=_BY_ID):
        roles.setdefault(membership.party, set()).add(Role(membership.role))
    # A staff role means nothing outside a TSO, nor a participant's inside one.
    return [
        Actor(user, party, frozenset(held) & (STAFF if party.is_tso else PARTICIPANTS)) for party, held in roles.items()
    ]


def employers(own: list[Actor]) -> list[Organisation]:
    """Those in which a mandate reaches this person."""
    return [actor.party for actor in own if actor.has(TRADERS)]


@scopes_disabled()  # a mandate is the provider's row
def as_agent(user: User | None, employers: list[Organisation]) -> list[Actor]:
    """A trader of these organisations, acting for each provider that has named one of them."""
    rights: dict[tuple[Organisation, Organisation], set[Right]] = {}
    live = Mandate.objects.filter(agent__in=employers, ended_at=None).select_related("party__tso", "agent")
    for mandate in sorted(live, key=_BY_ID):
        rights.setdefault((mandate.party, mandate.agent), set()).add(Right(mandate.right))
    trader = frozenset({Role.TRADER})
    return [Actor(user, party, trader, agent, frozenset(held)) for (party, agent), held in rights.items()]


def admitted(roles: Collection[Role], method: str | None) -> Collection[Role]:
    """A page for all staff may also act. Their viewer sends something only where a participant's viewer may too."""
    if method in ("GET", "HEAD", "OPTIONS") or Role.VIEWER in roles:
        return roles
    return set(roles) - {Role.STAFF_VIEWER}


@lru_cache(maxsize=4096)  # a menu asks about the same paths on every page
def _resolved(path: str) -> ResolverMatch | None:
    return is_valid_path(path) or None


def _view(match: ResolverMatch) -> Any:
    return getattr(match.func, "view_class", match.func)


def roles_of(match: ResolverMatch) -> Collection[Role] | None:
    return getattr(_view(match), "roles", None)


def reach_of(match: ResolverMatch) -> Reach:
    """A view that serves many tables, settings or markets has a function of its route's arguments."""
    view = _view(match)
    return view.reach(**match.kwargs) if view.reach else Reach(view.countries, view.agents)


def may_ask(actor: Actor | None, url: str, method: str) -> bool:
    """Whether the view at this address would let the actor in. A page leaves out the buttons that it would not."""
    match = _resolved(urlsplit(url).path)
    roles = roles_of(match) if match else None
    return roles is None or (actor is not None and actor.has(admitted(roles, method)) and actor.may_open(url))


def allow(
    *roles: Role | frozenset[Role],
    countries: Collection[str] = (NORWAY,),
    agents: Collection[Right] = (),
    reach: Callable[..., Reach] | None = None,
) -> Callable[[View], View]:
    """Lets these roles in. Every view has this or `public`, which a test that walks all routes checks."""
    allowed = frozenset(role for item in roles for role in (item if isinstance(item, frozenset) else [item]))

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            if request.actor is None:
                return redirect("home")
            request.actor.require(admitted(allowed, request.method))
            if not request.actor.reaches(reach(**kwargs) if reach else Reach(countries, agents)):
                raise PermissionDenied
            return view(request, *args, **kwargs)

        vars(guarded).update(roles=allowed, countries=countries, agents=agents, reach=reach)
        return guarded

    return decorate


def public(view: View) -> View:
    cast(Any, view).roles = None
    return view
