"""Staff sign in through the TSO's identity provider. It proves who they are; their roles stay in the portal."""

from typing import Any

from allauth.account.adapter import get_adapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from django.contrib import messages
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from portal.access import actors_of
from portal.models import User


class StaffAdapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: Any, sociallogin: SocialLogin) -> bool:
        return False

    def pre_social_login(self, request: Any, sociallogin: SocialLogin) -> None:
        """The first time, an address that both sides have confirmed finds the person. After that, the provider's id."""
        user = sociallogin.user if sociallogin.is_existing else _by_address(sociallogin)
        if user is None or not user.is_active or not any(actor.is_staff for actor in actors_of(user)):
            messages.error(request, _("No member of staff has this account. Ask a staff admin to invite you first."))
            raise ImmediateHttpResponse(redirect("account_login"))
        if not sociallogin.is_existing:
            get_adapter().unstash_verified_email(request)
            sociallogin.connect(request, user)


def _by_address(sociallogin: SocialLogin) -> User | None:
    confirmed = [address.email.lower() for address in sociallogin.email_addresses if address.verified]
    people = User.objects.filter(emailaddress__email__in=confirmed, emailaddress__verified=True, socialaccount=None)
    return people.first()
