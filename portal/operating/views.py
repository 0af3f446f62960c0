from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from portal.access import STAFF, public
from portal.api.base import ApiView
from portal.operating import metrics, readiness, relay


@public
def healthz(request: HttpRequest) -> HttpResponse:
    checks = readiness.checks()
    ready = all(state == readiness.OK for state in checks.values())
    if not ready:
        return JsonResponse({"status": "not ready", **checks}, status=503)
    # Still 200, or a proxy would take the portal away from bidders who need it all the more.
    watched = readiness.watched()
    status = "ok" if all(state == readiness.OK for state in watched.values()) else "degraded"
    return JsonResponse({"status": status, **checks, **watched})


class MetricsView(ApiView):
    roles = STAFF

    @extend_schema(summary="Staff: metrics for Prometheus", responses={(200, "text/plain"): OpenApiTypes.STR})
    def get(self, request: Any) -> HttpResponse:
        timings = request.META.get(relay.TIMINGS) or metrics.REQUESTS.collect()
        return HttpResponse(generate_latest(metrics.Scrape(timings)), content_type=CONTENT_TYPE_LATEST)
