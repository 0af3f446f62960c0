"""How all providers deliver, for staff."""

import django_tables2 as tables
from django.http import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from markets.oversight.monitoring.views.common import DaysForm, frame
from portal.access import STAFF, Request, allow
from portal.web.pages import list_page
from portal.web.tables import NumberColumn, Table
from settlement.records import queries


class ConductTable(Table):
    party = tables.Column(
        _("Provider"),
        order_by="party__name",
        linkify=("party", [tables.A("party__pk")]),
        attrs={"td": {"class": "name"}},
    )
    undelivered_mwh = NumberColumn(_("Undelivered, MWh"), places=1)
    delivered_percent = NumberColumn(_("Delivered, %"), places=2)
    orders = NumberColumn(_("Orders"))
    failed = NumberColumn(_("Refused or unanswered"))
    mean_answer_s = NumberColumn(_("Mean answer, s"))
    heartbeat_percent = NumberColumn(_("Heartbeats answered, %"), places=2)
    shortfall_mwh = NumberColumn(_("Shortfall, MW·h"), places=1)
    shortfall_percent = NumberColumn(_("Of its capacity, %"), places=2)
    deductions_eur = NumberColumn(_("Deductions, EUR"), places=2)


@allow(STAFF)
def delivery(request: Request) -> HttpResponseBase:
    form = DaysForm(request, days=31)
    span = form.span()
    return list_page(
        request,
        ConductTable,
        queries.providers(span.first, span.last) if span else [],
        title=_("Delivery"),
        intro=_("The provider that left the most undelivered comes first."),
        empty=_("None of these days is settled."),
        template="markets/monitoring/list.html",
        context=frame(request, form),
    )
