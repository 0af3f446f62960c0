"""The middleware has found the actor; these tell Django REST framework."""

from typing import Any

from django.utils.translation import gettext
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions, permissions

from portal.access import admitted
from portal.accounts import tokens
from portal.rules.tsos import belongs_to


class TokenAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Any) -> tuple[Any, None] | None:
        if "Authorization" not in request.headers:
            return None
        if request.actor is None:
            raise exceptions.AuthenticationFailed(
                gettext("The token is unknown, revoked or expired. Send `Authorization: Token …`.")
            )
        if not tokens.covers(request.token, request.method, request.path):
            message = gettext("This token's scope does not cover the request: %(scope)s")
            raise exceptions.PermissionDenied(message % {"scope": request.token.get_scope_display()})
        return request.actor.user, None

    def authenticate_header(self, request: Any) -> str:
        return "Token"


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "apiKey", "in": "header", "name": "Authorization", "description": "`Token lkv_…`"}


class HasRole(permissions.BasePermission):
    """A view names its `roles`, or None if it is public. One that names nothing lets nobody in."""

    def has_permission(self, request: Any, view: Any) -> bool:
        roles = getattr(view, "roles", ())
        if roles is None:
            return True
        if request.actor is not None and not belongs_to(request.path, request.actor.country):
            raise exceptions.PermissionDenied(gettext("This belongs to the other TSO's markets."))
        if request.actor is not None and not request.actor.may_open(request.path):
            raise exceptions.PermissionDenied(gettext("The agent's mandate does not cover this (Art. 60)."))
        return request.actor is not None and request.actor.has(admitted(roles, request.method))
