"""Logs and times each request, gives it the public address, and limits how many one caller may send."""

import logging
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import get_adapter
from django.conf import settings
from django.http import HttpResponseBase, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext

from portal.api.errors import fault
from portal.operating import counts, metrics, relay, views
from portal.operating.lanes import Lane
from portal.rules.refusals import Refusal

log = logging.getLogger("portal.requests")

Handler = Callable[[Any], HttpResponseBase]


def observe(get_response: Handler) -> Handler:
    def middleware(request: Any) -> HttpResponseBase:
        if request.path == "/healthz":  # before all that needs the database, and from any Host
            return views.healthz(request)
        start = time.perf_counter()
        response = get_response(request)
        seconds = time.perf_counter() - start
        # The route and not the path, which may hold a key that lets someone in.
        route = request.resolver_match.route if request.resolver_match else ""
        subject = "/".join(route.split("/")[: 3 if route.startswith("api/v1/") else 1])
        actor = getattr(request, "actor", None)
        if relay.LANE in request.META:  # the front process keeps the times of all, with the wait for a turn
            request.META |= {relay.SUBJECT: subject, relay.PARTY: actor and actor.party.pk}
        else:
            metrics.observe(subject, response.status_code, seconds)
        facts = {"method": request.method, "route": route, "status": response.status_code, "ms": round(seconds * 1000)}
        who = {"party": actor.party.code, "user": actor.user.pk} if actor and actor.user else {}
        log.info("request", extra=facts | who)
        return response

    return middleware


def public_host(get_response: Handler) -> Handler:
    """The API's links and OIDC's callback are built from the Host header, which a proxy may set to our own socket."""

    def middleware(request: Any) -> HttpResponseBase:
        if settings.PRODUCTION:
            request.META["HTTP_HOST"] = urlsplit(settings.SITE_URL).netloc
        return get_response(request)

    return middleware


def limit(get_response: Handler) -> Handler:
    """Answers are counted apart, so that a caller's other requests cannot use up their allowance."""

    def middleware(request: Any) -> HttpResponseBase:
        user = request.actor.user if request.actor else request.user
        caller = f"user-{user.pk}" if user.pk else f"address-{get_adapter().get_client_ip(request)}"
        minute, second = divmod(int(time.time()), 60)
        is_answer = request.META.get(relay.LANE) == Lane.ANSWERS
        if counts.count(f"{minute}-{caller}-{is_answer}") <= settings.REQUESTS_PER_MINUTE:
            return get_response(request)
        message = gettext(
            "More than %(limit)s requests came from you in one minute. Wait %(seconds)s s, and send this again"
        )
        refusal = Refusal(message, {"limit": settings.REQUESTS_PER_MINUTE, "seconds": 60 - second})
        if request.path.startswith("/api/"):
            response: HttpResponseBase = JsonResponse({"errors": [fault(refusal)]}, status=429)
        else:
            response = render(request, "portal/refused.html", {"refusals": [refusal]}, status=429)
        response["Retry-After"] = str(60 - second)
        return response

    return middleware
