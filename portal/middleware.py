"""Gives each request its market time, its actor and the scope of its queries."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import PurePosixPath
from typing import Any

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import is_valid_path
from django.utils.translation import gettext
from django_scopes import scope

from portal.access import Request, actors_of
from portal.accounts import second_factor, tokens
from portal.calendar import clock
from portal.messaging import notices
from portal.rules.refusals import Refusal, Refused
from portal.text.wording import GROUP_LABELS


def _page_above(path: str) -> str:
    return next((f"{above}/" for above in PurePosixPath(path).parents if is_valid_path(f"{above}/")), "/")


@contextmanager
def _naming_groups(request: Any) -> Iterator[None]:
    """A page's refusals name a plant beside its code. The API's keep the code alone."""

    @cache
    def labels() -> dict[str, str]:
        with request.actor.scope():
            return notices.group_labels()

    token = GROUP_LABELS.set(labels if request.actor and not request.path.startswith("/api/") else None)
    try:
        yield
    finally:
        GROUP_LABELS.reset(token)


class PortalMiddleware:
    def __init__(self, get_response: Callable[[Any], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: Any) -> HttpResponseBase:
        request.installation = clock.installation()
        request.at = clock.time_of(request.installation)
        if request.path.startswith("/api/") and "Authorization" in request.headers:
            request.actors = []
            request.token = tokens.find(request.headers["Authorization"])
            request.actor = tokens.actor_for(request.token) if request.token else None
        else:
            request.actors = actors_of(request.user) if request.user.is_authenticated else []
            if second_factor.is_lacking(request):
                # Until then they act for nobody, so no page can show them anything.
                request.actors, request.actor = [], None
                if detour := second_factor.detour(request):
                    return detour
            chosen = [actor for actor in request.actors if actor.party.pk == request.session.get("party")]
            request.actor = next(iter(chosen or request.actors), None)
        # An empty scope makes every such query raise.
        with request.actor.scope() if request.actor else scope(), _naming_groups(request):
            response = self.get_response(request)
        if response.status_code == 405 and request.method == "GET" and not request.path.startswith("/api/"):
            # A refused form stands at an address that only takes POST, and a change of language comes back to it.
            return redirect(_page_above(request.path))
        return response

    def process_view(self, request: Request, *_args: Any) -> HttpResponse | None:
        # PostgreSQL can neither store nor look for a NUL.
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return self.process_exception(request, Refused(Refusal(gettext("The address holds a NUL character"))))
        return None

    def process_exception(self, request: Request, error: Exception) -> HttpResponse | None:
        """A refusal that no form caught is still an answer."""
        if isinstance(error, Refused):
            return render(request, "portal/refused.html", {"refusals": error.refusals}, status=400)
        return None
