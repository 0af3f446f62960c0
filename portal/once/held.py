"""The page for a form that cannot act as it stands. It holds what was typed, and can send it again."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext

from portal.models import Organisation
from portal.once import stamps
from portal.once.stamps import Stamp

SWITCH = "once-switch"  # the user has seen which organisation the form is for


def typed(request: HttpRequest) -> list[tuple[str, str]]:
    ours = ("csrfmiddlewaretoken", stamps.FIELD, SWITCH)
    return [(name, value) for name, values in request.POST.lists() if name not in ours for value in values]


def _page(request: Any, why: str, send: str, **context: Any) -> HttpResponse:
    """`send` labels the button. An in-page save leaves what was typed where it is, and gets only the reason."""
    if request.headers.get("HX-Request"):
        return HttpResponse(
            f"{why} {gettext('Your last change is not saved.')}", "text/plain; charset=utf-8", status=409
        )
    page = {
        "title": gettext("This form has not been acted on"),
        "why": why,
        "send": send,
        "stamp": request.POST[stamps.FIELD],
        "typed": typed(request),
        "files": {name: [file.name for file in files] for name, files in request.FILES.lists()},
    }
    response = render(request, "portal/held.html", page | context, status=409)
    add_never_cache_headers(response)
    return response


def _send_for(stamp: Stamp) -> str:
    party = Organisation.objects.filter(pk=stamp.party).first()
    return gettext("Send it for %(party)s") % {"party": party} if party else gettext("Send it")


def signed_out(request: Any, stamp: Stamp) -> HttpResponse:
    if request.user.is_authenticated:
        why = gettext("Another user opened this form. Sign in as that user in a new tab, then send it from this one.")
    else:
        why = gettext("Your sign-in has expired. Sign in again in a new tab, then send the form from this one.")
    return _page(request, why, _send_for(stamp), switch=True, sign_in=True)


def other_party(request: Any, stamp: Stamp) -> HttpResponse:
    party = Organisation.objects.get(pk=stamp.party)
    if all(actor.party != party for actor in request.actors):
        return _page(
            request, gettext("You opened this form for %(party)s, and no longer act for it.") % {"party": party}, ""
        )
    why = gettext("You opened this form for %(party)s, and have since switched to %(other)s.")
    send = gettext("Switch back, and send it for %(party)s") % {"party": party}
    return _page(request, why % {"party": party, "other": request.actor.party}, send, switch=True)


def ask_again(request: Any, why: str, **context: Any) -> HttpResponse:
    """The button is a new act, since it has a stamp of its own."""
    title = gettext("Check before you send this")
    return _page(request, why, gettext("Send it as a new form"), title=title, stamp=stamps.issue(request), **context)


def unfinished(request: Any) -> HttpResponse:
    why = gettext("You sent this form a moment ago, and the portal is still at work on it. It will act only once.")
    return _page(request, why, gettext("Ask for the answer"), title=gettext("Still at work"))


def csrf_failure(request: Any, reason: str = "") -> HttpResponse:
    """Signing in changes the CSRF token. A stamp is signed, so another site cannot have one that suits this user."""
    stamp = stamps.read(request)
    if stamp is None or not stamp.user:
        return render(request, "portal/expired.html", status=403)
    if stamp.user != request.user.pk:
        return signed_out(request, stamp)
    return _page(request, gettext("You have signed in anew since you opened this form."), _send_for(stamp), switch=True)
