"""Market messages on the pages of their day."""

from datetime import date
from typing import Any

from django import template

from markets.news.models import MarketMessage

register = template.Library()


@register.inclusion_tag("markets/news/of_day.html")
def day_messages(day: date) -> dict[str, Any]:
    return {"items": list(MarketMessage.objects.filter(day=day, replacement=None).order_by("-pk")[:3])}
