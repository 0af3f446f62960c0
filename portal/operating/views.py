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
    return JsonResponse({"status": "ok" if ready else "not ready", **checks}, status=200 if ready else 503)


class MetricsView(ApiView):
    roles = STAFF

    @extend_schema(summary="Staff: metrics for Prometheus", responses={(200, "text/plain"): OpenApiTypes.STR})
    def get(self, request: Any) -> HttpResponse:
        timings = request.META.get(relay.TIMINGS) or metrics.REQUESTS.collect()
        return HttpResponse(generate_latest(metrics.Scrape(timings)), content_type=CONTENT_TYPE_LATEST)
