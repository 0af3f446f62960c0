"""The lists that stand side by side under one menu item."""

from collections.abc import Collection, Sequence
from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import Request
from portal.models import Role
from portal.web.pages import Action, Label, list_page
from portal.web.tables import Table

Tabs = Sequence[tuple[str, Label]]

GRID_TABS: Tabs = [
    ("bottlenecks", _("Bottlenecks")),
    ("disconnections", _("Disconnections")),
    ("deviations", _("Deviations")),
    ("zone-changes", _("Zone changes")),
]
BID_TABS: Tabs = [("calls", _("Calls for bids")), ("purchases", _("Purchases")), ("inquiries", _("Inquiries"))]
STAFF_TABS: Tabs = [("interventions", _("Auctions")), ("price-holds", _("Held prices")), ("trial", _("Trial clearing"))]
MONITORING_TABS: Tabs = [
    ("leads", _("Leads")),
    ("competition", _("Competition")),
    ("provider-offers", _("Providers' offers")),
    ("competition-hours", _("Hour by hour")),
    ("fcr-competition", _("Hour by hour")),
    ("energy-offers", _("Energy offers")),
    ("tender-competition", _("mFRR-D tenders")),
    ("delivery-records", _("Delivery")),
    ("monthly-report", _("Monthly report")),
]


def tabs_of(request: Request, tabs: Tabs) -> dict[str, Any]:
    return {"tabs": [(url, text) for route, text in tabs if request.actor.may_open(url := reverse(route))]}


def tabbed(
    request: Request,
    tabs: Tabs,
    table: type[Table],
    rows: Any,
    add: Action | None = None,
    roles: Collection[Role] = (),
    **page: Any,
) -> HttpResponseBase:
    """`roles` may use the button `add`."""
    actions = [add] if add and request.actor.has(roles) else []
    template, context = "markets/tabbed.html", tabs_of(request, tabs)
    return list_page(request, table, rows, actions=actions, template=template, context=context, **page)
