"""The home page is one list of what needs the user. A panel's template adds its items with `{% todo %}`."""

from datetime import date, datetime
from typing import Any

from django import template
from django.urls import reverse
from django.utils.http import urlencode

from portal.rules.markettime import DAY, legal
from portal.web.navigation import Todo

register = template.Library()


@register.simple_block_tag(takes_context=True)
def todo(
    context: template.Context,
    content: str,
    urgency: str,
    about: str,
    action: str = "",
    to: str = "",
    pk: object = None,
    due: date | None = None,
    **query: Any,
) -> str:
    """`to` is a path, or a route's name with `pk` as its argument. What is due within a day is at least "soon"."""
    url = to if not to or to.startswith("/") else reverse(to, args=[pk] if pk else [])
    deadline: datetime | None = None
    if due:
        deadline = due if isinstance(due, datetime) else legal(due + DAY)
    if urgency == "later" and deadline and deadline - context["request"].at < DAY:
        urgency = "soon"
    context["todos"].append(Todo(urgency, about, content, action, url + f"?{urlencode(query)}" * bool(query), deadline))
    return ""


@register.inclusion_tag("portal/todos.html", takes_context=True)
def todos_of(context: template.RequestContext, panel: str) -> dict[str, Any]:
    """One panel's items, on its subject's own page."""
    todos: list[Todo] = []
    with context.push(todos=todos):
        template.Engine.get_default().get_template(panel).render(context)
    return {"todos": todos, "request": context.request}
