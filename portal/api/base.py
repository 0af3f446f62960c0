"""The base view, paging, and fields that print as the interfaces say."""

from collections.abc import Callable, Collection
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from typing import Any, cast

from django.urls import reverse
from django.utils.translation import gettext
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema_field, inline_serializer
from rest_framework import pagination, serializers, views
from rest_framework.response import Response

from portal.access import Actor, Reach
from portal.accounts.models import Right
from portal.models import Role
from portal.rules.markettime import YEARS, iso
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, gettext_noop, refuse_any
from portal.rules.tsos import NORWAY

DAY_IN_PATH = OpenApiParameter("day", OpenApiTypes.DATE, OpenApiParameter.PATH)
PAGE = OpenApiParameter("page", int, description="Follow `next` rather than counting pages.")


class Paging(pagination.PageNumberPagination):
    page_size = 1000

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.get_next_link()})


def page_of(serializer: type[serializers.Serializer[Any]]) -> Any:
    """Describes a page of these in the OpenAPI schema."""
    fields = {"results": serializer(many=True), "next": serializers.URLField(allow_null=True)}
    return inline_serializer(f"{serializer.__name__.removesuffix('Serializer')}Page", fields)


@cache
def _names_in_query(parameter: Any) -> list[str]:
    if isinstance(parameter, OpenApiParameter):
        return [parameter.name] if parameter.location == OpenApiParameter.QUERY else []
    return list(parameter().fields)


class ApiView(views.APIView):
    roles: Collection[Role] | None = ()  # None makes the route public
    countries: Collection[str] = (NORWAY,)
    agents: Collection[Right] = ()
    reach: Callable[..., Reach] | None = None

    def initial(self, request: Any, *args: Any, **kwargs: Any) -> None:
        """A parameter that the route's description does not name is refused, so that no filter is silently ignored."""
        super().initial(request, *args, **kwargs)
        method = "get" if request.method == "HEAD" else request.method.lower()
        if request.query_params and method != "options" and hasattr(self, method):
            known, message = (
                self._parameters(method),
                gettext_noop("The parameter %(name)s is unknown. Known: %(known)s"),
            )
            unknown = [name[:60] for name in request.query_params if name not in (*known, "page")][:10]
            refuse_any(
                Refusal(message, {"name": name, "known": ", ".join(known) or "–"}, column=name) for name in unknown
            )

    def _parameters(self, method: str) -> list[str]:
        described = getattr(getattr(self, method), "kwargs", {}).get("schema", AutoSchema)()
        described.view, described.method = self, method.upper()
        return [name for one in described.get_override_parameters() for name in _names_in_query(one)]

    @property
    def actor(self) -> Actor:
        return cast(Any, self.request).actor

    @property
    def at(self) -> datetime:
        return cast(Any, self.request).at

    def valid(self, serializer: type[serializers.Serializer[Any]], data: Any) -> dict[str, Any]:
        checked = serializer(data=data)
        checked.is_valid(raise_exception=True)
        return checked.validated_data

    def page(self, serializer: type[serializers.Serializer[Any]], rows: Any) -> Response:
        """{"results": […], "next": …}. `rows` must have a total order."""
        paging = Paging()
        shown: Any = paging.paginate_queryset(rows, self.request, self)
        return paging.get_paginated_response(serializer(shown, many=True, context={"request": self.request}).data)


@extend_schema_field({"type": "string", "format": "decimal"})
class Exact(serializers.DecimalField):
    """A decimal string without trailing zeros."""

    def __init__(self, *, places: int = 6, **kwargs: Any) -> None:
        super().__init__(max_digits=9 + places, decimal_places=places, **kwargs)

    def to_representation(self, value: Decimal) -> str:
        return plain(value)


@extend_schema_field(OpenApiTypes.DATETIME)
class Instant(serializers.DateTimeField):
    """Printed in UTC. Without an offset, a time is Norwegian legal time."""

    def to_representation(self, value: datetime) -> str:
        return iso(value)

    def to_internal_value(self, value: Any) -> datetime:
        instant = super().to_internal_value(value)
        _check_year(instant)
        return instant.astimezone(UTC)


@extend_schema_field(OpenApiTypes.URI)
class Url(serializers.ReadOnlyField):
    """The whole address of a route that takes the row's id."""

    def __init__(self, route: str) -> None:
        super().__init__(source="pk")
        self.route = route

    def to_representation(self, value: int) -> str:
        return str(self.context["request"].build_absolute_uri(reverse(self.route, args=[value])))


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = super().to_internal_value(value)
        _check_year(day)
        return day


def _check_year(value: date) -> None:
    if value.year not in YEARS:
        message = gettext("The year must be from %(first)s to %(last)s.")
        raise serializers.ValidationError(message % {"first": YEARS[0], "last": YEARS[-1]})
