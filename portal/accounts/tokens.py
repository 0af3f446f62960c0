"""API tokens. They are long and random, so a plain hash protects them."""

import hashlib
import secrets
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import ADMINS, Actor, as_agent, as_member, employers
from portal.history import audit
from portal.models import Token

CREATED = audit.Event("token.created", gettext_noop("Created the API token “%(name)s”"))
REVOKED = audit.Event("token.revoked", gettext_noop("Revoked the API token “%(name)s”"))
USUAL_DAYS, MOST_DAYS = 365, 730


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@transaction.atomic
def create(*, name: str, by: Actor, at: datetime, scope: str = Token.Scope.ALL, days: int = USUAL_DAYS) -> str:
    """The secret, which can never be shown again."""
    assert by.user is not None
    secret = f"lkv_{secrets.token_hex(24)}"
    token = Token.objects.create(
        party=by.party,
        user=by.user,
        name=name,
        prefix=secret[:10],
        digest=_digest(secret),
        created_at=at,
        scope=scope,
        expires=timezone.now() + timedelta(days=days),
    )
    CREATED.record(by=by, at=at, subject=token, data={"name": name})
    return secret


@transaction.atomic
def revoke(*, token: Token, by: Actor, at: datetime) -> None:
    if token.user != by.user:
        by.require(ADMINS)
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=at):
        REVOKED.record(by=by, at=at, subject=token, data={"name": token.name})


def find(authorization: str) -> Token | None:
    """The token in this header, unless it was revoked or has expired."""
    scheme, _, secret = authorization.partition(" ")
    if scheme.lower() != "token":
        return None
    with scopes_disabled():  # the token is what tells us the party
        live = Token.objects.filter(digest=_digest(secret.strip()), revoked_at=None, user__is_active=True)
        return next((token for token in live.select_related("user") if token.expires > timezone.now()), None)


def covers(token: Token, method: str, path: str) -> bool:
    if token.scope == Token.Scope.READ:
        return method in ("GET", "HEAD", "OPTIONS")
    return token.scope == Token.Scope.ALL or path.startswith("/api/v1/documents/")


def actor_for(token: Token) -> Actor | None:
    def among(actors: list[Actor]) -> Actor | None:
        return next((actor for actor in actors if actor.party.pk == token.party_id), None)

    return among(own := as_member(token.user)) or among(as_agent(token.user, employers(own)))
