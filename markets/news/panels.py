"""The latest market messages, for the home page."""

from typing import Any

from django.db.models import Q

from markets.news.models import MarketMessage
from portal.access import Request
from portal.rules.markettime import DAY, day_of

SHOWN = 5


def news(request: Request) -> dict[str, Any] | None:
    fresh = Q(at__gt=request.at - DAY) | Q(day__gte=day_of(request.at))
    found = list(MarketMessage.objects.filter(fresh, replacement=None).order_by("-pk")[:SHOWN])
    return {"items": found} if found else None
