"""A provider's record, on its page."""

from typing import Any

from django import template

from portal.models import Organisation
from settlement.records import queries

register = template.Library()


@register.inclusion_tag("settlement/records/months.html", takes_context=True)
def record_by_month(context: template.Context, party: Organisation) -> dict[str, Any]:
    return {"months": queries.months(party), "party": party, "request": context["request"]}
