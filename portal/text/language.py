"""The language of a request."""

import re
from typing import Any

from django.contrib.auth.signals import user_logged_in
from django.dispatch import receiver
from django.http import HttpRequest
from django.middleware import locale
from django.utils.translation import get_language

from portal.models import User

_NORWEGIAN = re.compile(r"(^|,)\s*n[no]\b", re.IGNORECASE)


class LocaleMiddleware(locale.LocaleMiddleware):
    def process_request(self, request: HttpRequest) -> None:
        """A browser that asks for Norwegian or Nynorsk is better served by Bokmål than by English."""
        request.META["HTTP_ACCEPT_LANGUAGE"] = _NORWEGIAN.sub(r"\1nb", request.META.get("HTTP_ACCEPT_LANGUAGE", ""))
        super().process_request(request)


@receiver(user_logged_in)
def _remember(user: User, **_: Any) -> None:
    if not user.language:
        user.language = get_language() or ""
        user.save(update_fields=["language"])
