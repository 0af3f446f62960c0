"""Fits django-allauth to the portal: its mail goes through the outbox, and second factors are stored encrypted."""

import time
from base64 import urlsafe_b64encode
from typing import Any

from allauth.account import app_settings
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.mfa.adapter import DefaultMFAAdapter
from cryptography.fernet import Fernet
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse
from django.utils.crypto import salted_hmac

from portal.messaging import notices

LAST_MAIL_TO = "last_mail_to"  # in the session, so that a sandbox can open the right mailbox


class AccountAdapter(DefaultAccountAdapter):
    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = {"name": "Likevekt", "domain": settings.SITE_URL}
        letter = self.render_mail(template_prefix, email, {**context, "email": email, "current_site": site})
        # allauth builds links from the Host header, which a proxy changes and a stranger chooses.
        body = letter.body.replace(self.request.build_absolute_uri("/"), f"{settings.SITE_URL}/")
        notices.post(to=email, subject=letter.subject, body=body)
        self.request.session[LAST_MAIL_TO] = email

    def save_user(self, request: HttpRequest, user: Any, form: Any, commit: bool = True) -> Any:
        if not self.is_email_verified(request, form.cleaned_data["email"]):
            self.unstash_verified_email(request)  # or an invitation opened earlier would replace the typed address
        return super().save_user(request, user, form, commit)

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("home")

    def is_reauthentication_required(self, *, app: str, **kwargs: Any) -> bool:
        """Staff are sent straight from signing in to setting up a second factor, and have just given their password."""
        if app == "allauth.mfa":
            records = get_authentication_records(self.request, self.request.user)
            if any(time.time() - record["at"] < app_settings.REAUTHENTICATION_TIMEOUT for record in records):
                return False
        return super().is_reauthentication_required(app=app, **kwargs)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """Without the host, or each spelling of it would have its own count."""
        return credentials.get("email", credentials.get("username", "")).lower()


class MFAAdapter(DefaultMFAAdapter):
    """The key follows from the secret key, which is not in the database."""

    def _cipher(self) -> Fernet:
        key = salted_hmac("portal.second-factor", "", secret=str(settings.SECRET_KEY), algorithm="sha256")
        return Fernet(urlsafe_b64encode(key.digest()))

    def encrypt(self, text: str) -> str:
        return self._cipher().encrypt(text.encode()).decode()

    def decrypt(self, encrypted_text: str) -> str:
        return self._cipher().decrypt(encrypted_text).decode()
