"""The feeds as a page, a panel, an API route and metrics."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from prometheus_client.core import GaugeMetricFamily
from rest_framework import serializers
from rest_framework.request import Request as ApiRequest
from rest_framework.response import Response

from portal import imports
from portal.access import STAFF, Request, allow
from portal.api.base import PAGE, ApiView, Instant, page_of
from portal.models import Organisation
from portal.rules.tsos import BOTH
from settlement.feeds import entsoe, watch
from settlement.feeds.models import Fetch


@allow(STAFF, countries=BOTH)
def feed_list(request: Request) -> HttpResponse:
    lines = sorted(watch.lines(request.actor.country, request.at), key=lambda line: not line.standing.late)
    fetch = Fetch.objects.first()
    context = {
        "title": _("Feeds"),
        "intro": _("The inputs that the market depends on. You are warned before a deadline and alarmed after it."),
        "lines": [(line, request.actor.has(imports.IMPORTERS[line.feed.kind].roles)) for line in lines],
        "fetching": bool(settings.ENTSOE_TOKEN),
        "fetch": fetch,
        "outcome": fetch and entsoe.OUTCOMES[fetch.outcome],
    }
    return render(request, "settlement/feeds/list.html", context)


def panel(request: Request) -> dict[str, Any] | None:
    zones: dict[str, list[str]] = {}
    for line in watch.late_lines(request.actor.country, request.at):
        zones.setdefault(line.feed.label, []).append(line.zone)
    return {"late": zones.items()} if zones else None


class FeedSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(source="feed.kind", help_text="Its table's.")
    zone = serializers.CharField(help_text="Empty where the input has no zones, or no zone expects it.")
    state = serializers.ChoiceField(["ok", "late"])
    reaches = Instant(source="standing.reach", allow_null=True, help_text="The end of the last period that is there.")
    last_came = Instant(source="came_at", allow_null=True, help_text="The last import of this kind, for any zone.")
    due = Instant(source="standing.due", allow_null=True, help_text="The deadline that has passed, or else the next.")


class FeedsView(ApiView):
    roles = STAFF
    countries = BOTH

    @extend_schema(summary="How each input stands", parameters=[PAGE], responses=page_of(FeedSerializer))
    def get(self, request: ApiRequest) -> Response:
        return self.page(FeedSerializer, watch.lines(self.actor.country, self.at))


def gauges(now: datetime) -> Iterator[GaugeMetricFamily]:
    lines = [line for tso in Organisation.objects.filter(tso=None) for line in watch.lines(tso.country, now)]
    late = GaugeMetricFamily("likevekt_feed_late", "Whether an input is past its deadline", labels=["kind", "zone"])
    for line in lines:
        late.add_metric([line.feed.kind, line.zone], line.standing.late)
    yield late
    for name, about, instants in (
        ("reaches", "The end of the last period that an input has", [line.standing.reach for line in lines]),
        ("last_came", "When an input was last imported", [line.came_at for line in lines]),
        ("due", "An input's deadline that has passed, or else its next", [line.standing.due for line in lines]),
    ):
        family = GaugeMetricFamily(f"likevekt_feed_{name}_timestamp_seconds", about, labels=["kind", "zone"])
        for line, instant in zip(lines, instants, strict=True):
            if instant:
                family.add_metric([line.feed.kind, line.zone], instant.timestamp())
        yield family
