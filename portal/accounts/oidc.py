"""Staff sign in through the TSO's identity provider. It proves who they are; their roles stay in the portal."""

from typing import Any

from allauth.account.adapter import get_adapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialAccount, SocialLogin
from allauth.socialaccount.providers.base import AuthProcess
from allauth.socialaccount.providers.openid_connect.views import login
from csp.decorators import csp_replace
from django.contrib import messages
from django.shortcuts import redirect
from django.utils.translation import gettext, gettext_noop

from portal.access import actors_of, public
from portal.history import audit
from portal.models import User

LINKED = audit.Event("person.linked", gettext_noop("%(user)s linked an account at the identity provider"))
UNLINKED = audit.Event("person.unlinked", gettext_noop("%(user)s removed the link to the identity provider"))

# Browsers hold every redirect that follows a form to `form-action`, and a provider may pass people on to any host.
leave_for_provider = public(csp_replace({"form-action": None})(login))


class StaffAdapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: Any, sociallogin: SocialLogin) -> bool:
        return False

    def pre_social_login(self, request: Any, sociallogin: SocialLogin) -> None:
        """The first time, a signed-in person or an address that both sides have confirmed. Then the provider's id."""
        if sociallogin.state.get("process") == AuthProcess.CONNECT:
            # A session that has not passed the second factor has no actors.
            if not any(actor.is_staff for actor in request.actors):
                raise _refused(request, gettext("Only staff who have signed in can link an account."), "home")
            return
        user = sociallogin.user if sociallogin.is_existing else _by_address(sociallogin)
        if user is None or not user.is_active or not any(actor.is_staff for actor in actors_of(user)):
            message = gettext(
                "This account is not linked to a member of staff. Sign in with your password, "
                "and link it under Account. If you have no password here, ask a staff admin to invite you."
            )
            raise _refused(request, message, "account_login")
        if not sociallogin.is_existing:
            get_adapter().unstash_verified_email(request)
            sociallogin.connect(request, user)


def _refused(request: Any, message: str, onward: str) -> ImmediateHttpResponse:
    messages.error(request, message)
    return ImmediateHttpResponse(redirect(onward))


def _by_address(sociallogin: SocialLogin) -> User | None:
    confirmed = [address.email.lower() for address in sociallogin.email_addresses if address.verified]
    people = User.objects.filter(emailaddress__email__in=confirmed, emailaddress__verified=True, socialaccount=None)
    return people.first()


def note_linked(request: Any, sociallogin: SocialLogin, **_kwargs: Any) -> None:
    _record(LINKED, sociallogin.user, request)


def note_unlinked(request: Any, socialaccount: SocialAccount, **_kwargs: Any) -> None:
    _record(UNLINKED, socialaccount.user, request)


def _record(event: audit.Event, user: User, request: Any) -> None:
    for actor in actors_of(user):
        if actor.is_staff:
            event.record(by=actor, at=request.at, subject=user, data={"user": user.username})
