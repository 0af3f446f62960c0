"""The hidden field that `{% csrf_token %}` adds to a form: for whom it was drawn, when, and which drawing it is."""

import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.core.signing import BadSignature, Signer

FIELD = "once"
# These change only who is at the browser. Their answer is a cookie, and a repeat must set it anew.
OF_THE_SESSION = ("act-for", "language", "sandbox-sign-in")
# The same holds for django-allauth's pages, but for those that send mail.
ACCOUNT_MAIL = ("account_signup", "account_reset_password", "account_email")


@dataclass(frozen=True)
class Stamp:
    user: int  # 0 for a visitor
    party: int  # 0 for someone who acts for none
    drawn: datetime  # in wall time
    nonce: str


def issue(request: Any) -> str:
    actor = getattr(request, "actor", None)  # an error page may come before the middleware
    user = request.user.pk if hasattr(request, "user") else None
    parts = [user or 0, actor.party.pk if actor else 0, int(time.time()), secrets.token_urlsafe(16)]
    return Signer(salt=FIELD).sign(".".join(map(str, parts)))


def read(request: Any) -> Stamp | None:
    """None for a request that no page of ours has sent, and for a form that needs no stamp."""
    name = request.resolver_match.url_name
    if name in OF_THE_SESSION or (request.path.startswith("/accounts/") and name not in ACCOUNT_MAIL):
        return None
    try:
        user, party, drawn, nonce = Signer(salt=FIELD).unsign(request.POST.get(FIELD, "")).split(".")
    except BadSignature:
        return None
    return Stamp(int(user), int(party), datetime.fromtimestamp(int(drawn), UTC), nonce)
