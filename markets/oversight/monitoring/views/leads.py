"""What deserves a look, the dearest first."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.oversight import inquiries
from markets.oversight.monitoring import leads, queries
from markets.oversight.monitoring.models import Lead
from markets.oversight.monitoring.views.common import PRODUCTS, frame, hours_url
from markets.staff import OPERATORS
from portal.access import STAFF, Request, allow
from portal.history import audit
from portal.rules.markettime import DAY, day_of
from portal.rules.numbers import cents
from portal.rules.products import Direction, Fcr
from portal.rules.tsos import BOTH, SWEDEN
from portal.rules.zones import ZONES
from portal.web.forms import ReasonForm, choices, words
from portal.web.pages import list_page, service_page
from portal.web.tables import DayFilter, NumberColumn, Table, TimeColumn

NO_VERDICT = _(
    "A lead is not a verdict. An outage, a lack of water or a better price elsewhere may explain it, so ask first."
)
ON_THE_HOME_PAGE, FOR_DAYS = 3, 14


class EuroColumn(NumberColumn):
    def render(self, value: Any) -> str:
        return super().render(cents(value))

    def value(self, value: Any) -> Any:
        return cents(value)


class LeadTable(Table):
    headline = tables.TemplateColumn(
        template_name="markets/monitoring/lead_cell.html",
        verbose_name=_("Lead"),
        orderable=False,
        attrs={"td": {"class": "reason"}},
    )
    party = tables.Column(_("Provider"), attrs={"td": {"class": "name"}})
    day = TimeColumn()
    product = tables.Column(_("Market"), attrs={"td": {"class": "text-nowrap"}})
    cost = EuroColumn(_("Auction's cost, EUR"), places=2)
    trial_cost = EuroColumn(_("Had it bid as usual"), places=2)
    stake = NumberColumn(_("At stake, EUR"), places=2)
    state = tables.TemplateColumn(
        template_name="markets/monitoring/lead_state.html", verbose_name=_("State"), orderable=False
    )

    def render_product(self, record: Lead) -> str:
        return record.market

    def value_headline(self, record: Lead) -> str:
        return record.headline

    def value_state(self, record: Lead) -> str:
        return record.state


STATES = {
    "open": Q(inquiry=None, dismissed_at=None),
    "asked": Q(inquiry__isnull=False),
    "dismissed": Q(dismissed_at__isnull=False),
}


class LeadFilter(django_filters.FilterSet):
    first = DayFilter("day", "gte", label=_("From"))
    last = DayFilter("day", "lte", label=_("To"))
    product = django_filters.ChoiceFilter(choices=choices(PRODUCTS), label=_("Product"))
    direction = django_filters.ChoiceFilter(choices=words(Direction), label=_("Direction"))
    zone = django_filters.ChoiceFilter(choices=choices(ZONES), label=_("Zone"))
    state = django_filters.ChoiceFilter(
        label=_("State"),
        method="in_state",
        empty_label=_("Not dismissed"),
        choices=[("open", _("Not looked into")), ("asked", _("Inquiry opened")), ("dismissed", _("Dismissed"))],
    )

    def in_state(self, rows: QuerySet[Lead], _name: str, value: str) -> QuerySet[Lead]:
        return rows.filter(STATES[value])


class FcrLeadFilter(LeadFilter):
    product = django_filters.ChoiceFilter(choices=words(Fcr), label=_("Product"))
    direction = zone = None


@allow(STAFF, countries=BOTH)
def lead_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        LeadTable,
        queries.leads() if request.GET.get("state") else queries.leads().filter(dismissed_at=None),
        filters=FcrLeadFilter if request.actor.country == SWEDEN else LeadFilter,
        title=_("Leads"),
        intro=NO_VERDICT,
        empty=_("Nothing stands out. Each auction is examined as soon as it is published."),
        template="markets/monitoring/list.html",
        context=frame(request),
    )


def _curve_url(lead: Lead) -> str:
    if tender := lead.summed.tender:  # it may be an extra one, which its day does not tell
        return reverse("tender-competition", query={"tender": tender.name})
    place = {"direction": lead.direction, "zone": lead.zone, "hour": lead.worst["hour"]}
    return hours_url(lead.product, lead.day, stage=lead.stage, **place)


@allow(STAFF, countries=BOTH)
def lead_page(request: Request, pk: int) -> HttpResponse:
    lead = get_object_or_404(Lead.objects.select_related("party"), pk=pk)
    labels = lead.labels
    page = {
        "title": f"{lead.party}: {lead.headline}",
        "intro": NO_VERDICT,
        "lead": lead,
        "costs": {name: cents(getattr(lead, name)) for name in ("cost", "trial_cost", "saving")},
        "curve": _curve_url(lead),
        "article": inquiries.basis_article(lead.bid),
        "signs": [(labels[sign.hour], sign) for sign in leads.signs_of(lead)],
        "question": leads.question(lead),
        "history": audit.timeline(lead),
    }
    return render(request, "markets/monitoring/lead.html", page)


@allow(OPERATORS, countries=BOTH)
@require_POST
def ask(request: Request, pk: int) -> HttpResponse:
    inquiry = leads.ask(lead=get_object_or_404(Lead, pk=pk), by=request.actor, at=request.at)
    messages.success(request, gettext("The provider is told."))
    return redirect(inquiry)


@allow(OPERATORS, countries=BOTH)
def dismiss(request: Request, pk: int) -> HttpResponse:
    lead = get_object_or_404(Lead, pk=pk)
    return service_page(
        request,
        ReasonForm,
        leads.dismiss,
        reverse("leads"),
        {"lead": lead},
        title=_("Dismiss the lead about %(party)s") % {"party": lead.party},
        intro=_("Only staff can read the reason."),
        submit=_("Dismiss"),
        done=_("The lead is dismissed."),
        back=lead.get_absolute_url(),
    )


def panel(request: Request) -> dict[str, Any] | None:
    found = list(queries.open_leads().filter(day__gt=day_of(request.at) - FOR_DAYS * DAY)[:ON_THE_HOME_PAGE])
    return {"leads": found} if found else None
