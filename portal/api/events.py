"""What the caller has been told, as a feed that a program can follow without missing anything."""

from typing import Any

from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from portal.access import EVERYONE
from portal.api.base import ApiView, Instant, Paging, page_of
from portal.messaging import inbox, notices
from portal.messaging.kinds import KINDS
from portal.models import Notice
from portal.rules.tsos import BOTH
from portal.text.wording import word


@extend_schema_field({"type": "string", "x-extensible-enum": list(KINDS)})
class KindField(serializers.CharField):
    """A release may add kinds, so a client must not take the list as closed."""


class EventSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(source="number", help_text="Rises, with gaps. Give the last one as `after`")
    kind = KindField()
    severity = serializers.SerializerMethodField()
    at = Instant()
    title = serializers.SerializerMethodField()
    message = serializers.SerializerMethodField()
    article = serializers.CharField(allow_blank=True)
    url = serializers.SerializerMethodField(help_text="The page that it is about")

    def get_severity(self, notice: Notice) -> str:
        return str(notices.kind_of(notice).severity)

    def get_title(self, notice: Notice) -> str:
        return word(notices.kind_of(notice).title)

    def get_message(self, notice: Notice) -> str:
        return notices.describe(notice, self.context["groups"])

    @extend_schema_field(OpenApiTypes.URI)
    def get_url(self, notice: Notice) -> str:
        return str(self.context["request"].build_absolute_uri(notice.url or reverse("notices")))


class EventsQuery(serializers.Serializer[Any]):
    after = serializers.IntegerField(min_value=0, max_value=2**62, default=0, help_text="The last id that you have")


class EventsView(ApiView):
    roles = EVERYONE
    countries = BOTH

    @extend_schema(
        summary="What you have been told, oldest first", parameters=[EventsQuery], responses=page_of(EventSerializer)
    )
    def get(self, request: Request) -> Response:
        after, size = self.valid(EventsQuery, request.query_params)["after"], Paging.page_size
        found = list(inbox.in_order(self.actor.party).filter(number__gt=after)[: size + 1])
        more = len(found) > size
        following = replace_query_param(request.build_absolute_uri(), "after", found[size - 1].number) if more else None
        shown = EventSerializer(found[:size], many=True, context={"request": request, "groups": notices.group_labels()})
        return Response({"results": shown.data, "next": following})
