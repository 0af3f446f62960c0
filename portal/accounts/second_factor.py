"""Outside a sandbox, the TSO's staff work only in a session that has passed a second factor."""

from datetime import datetime
from typing import Any

from allauth.account.authentication import get_authentication_records
from allauth.mfa.adapter import get_adapter
from allauth.mfa.models import Authenticator
from django.contrib import auth, messages
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import redirect
from django.utils.translation import gettext, gettext_noop

from portal.access import Request
from portal.api.errors import fault
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, User
from portal.rules.refusals import Refusal, Refused

SET_UP_HERE = "second_factor_set_up"
RESET = audit.Event("person.second-factor-reset", gettext_noop("The operator removed the second factor of %(user)s"))


def note_set_up(request: HttpRequest, **_kwargs: Any) -> None:
    """Setting it up takes a valid code, so that session has passed."""
    request.session[SET_UP_HERE] = True


def is_lacking(request: Request) -> bool:
    if (request.installation and request.installation.sandbox) or not any(one.is_staff for one in request.actors):
        return False
    used = any(record["method"] == "mfa" for record in get_authentication_records(request, request.user))
    return not ((used or request.session.get(SET_UP_HERE)) and get_adapter().is_mfa_enabled(request.user))


def detour(request: Request) -> HttpResponseBase | None:
    """Where such a session goes instead. None for the account pages, on which it sets the factor up."""
    message = gettext("Staff must use a second factor. Set up an authenticator app to go on.")
    if get_adapter().is_mfa_enabled(request.user):  # set up elsewhere, after this session gave only the password
        auth.logout(request)
        return redirect_to_login(request.get_full_path())
    if request.path.startswith("/accounts/"):
        return None
    if request.path.startswith("/api/"):
        return JsonResponse({"errors": [fault(Refusal(message))]}, status=403)
    messages.warning(request, message)
    return redirect("mfa_activate_totp")


@transaction.atomic
def reset(*, user: User, at: datetime) -> None:
    data = {"user": user.username}
    if not Authenticator.objects.filter(user=user).delete()[0]:
        raise Refused(Refusal(gettext_noop("%(user)s has no second factor"), data))
    for party in Organisation.objects.filter(memberships__user=user).distinct():
        RESET.record(by=None, at=at, party=party, subject=user, data=data)
    text = gettext(RESET.message) % data
    notices.post(to=user.email, subject=text, body=text)
