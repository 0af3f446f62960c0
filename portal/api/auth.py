"""The middleware has found the actor; these tell Django REST framework."""

from typing import Any

from django.utils.translation import gettext
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions, permissions

from portal.access import admitted, reach_of
from portal.accounts import tokens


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
        if request.actor is None:
            return False
        reach = reach_of(request.resolver_match)
        if request.actor.country not in reach.countries:
            raise exceptions.PermissionDenied(gettext("This belongs to the other TSO's markets."))
        if not request.actor.reaches(reach):
            raise exceptions.PermissionDenied(gettext("The agent's mandate does not cover this (Art. 60)."))
        return bool(request.actor.has(admitted(roles, request.method)))
