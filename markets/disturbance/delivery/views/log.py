"""The activations of a quarter of the year: the log, the regulator's overview, and the public totals."""

from dataclasses import asdict
from typing import Any

import django_tables2 as tables
from django.http import Http404, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.models import Order, Purpose
from markets.activation.staff import OPERATORS
from markets.activation.views.common import ORDER_TONES, require_control_room
from markets.disturbance.delivery import log
from markets.disturbance.delivery.log import HEADINGS
from markets.disturbance.delivery.rules.seasons import Season
from portal import access
from portal.access import EVERYONE, STAFF, Request, allow
from portal.pages import Action, download, list_page
from portal.rules.markettime import day_of
from portal.tables import NumberColumn, Table, TimeColumn, WordColumn
from portal.templatetags.portal import badge


class LogTable(Table):
    ordered_at = TimeColumn(HEADINGS["ordered_at"], linkify=("order", [tables.A("id")]))
    party = tables.Column(HEADINGS["party"])
    zone = tables.Column(HEADINGS["zone"])
    direction = WordColumn(HEADINGS["direction"])
    mw = NumberColumn(HEADINGS["mw"])
    state = tables.Column(HEADINGS["state"])
    undelivered_mw = NumberColumn(HEADINGS["undelivered_mw"])
    mwh = NumberColumn(HEADINGS["mwh"], places=6)
    amount = NumberColumn(HEADINGS["amount"], places=2)
    purpose = tables.Column(HEADINGS["purpose"])
    background = tables.Column(HEADINGS["background"], visible=False)  # on the order's page and in the downloads
    justification = tables.Column(HEADINGS["justification"], empty_values=())

    def render_state(self, value: str) -> str:
        return badge(Order.State(value).label, ORDER_TONES[value])

    def render_purpose(self, value: str) -> str:
        return str(Purpose(value).label)

    def render_justification(self, value: str) -> str:
        return value or badge(_("Not given"), "warn")

    def value_state(self, value: str) -> str:
        return value

    value_purpose = value_justification = value_state


def _season(request: Request) -> Season:
    return Season.parse(text) if (text := request.GET.get("period")) else Season.of(day_of(request.at))


def _picker(season: Season) -> dict[str, Any]:
    context = {"season": season, "before": season + -1, "after": season + 1}
    return {"template": "markets/disturbance/season.html", "context": context}


@allow(EVERYONE)
def activation_log(request: Request) -> HttpResponseBase:
    season, actor = _season(request), request.actor
    faults = reverse("fault-withdrawals")
    actions = [Action(_("Withdrawn for a fault"), faults)] if actor.may_open(faults) else []
    for form in ("xlsx", "pdf") if actor.is_staff else ():
        text = _("Overview for the regulator, %(form)s") % {"form": form.upper()}
        actions.append(Action(text, reverse("mfrr-d-overview", args=[season, form])))
    if actor.has(OPERATORS):
        actions.append(Action(_("Activate"), reverse("mfrr-d-desk"), True))
    return list_page(
        request,
        LogTable,
        [asdict(row) for row in reversed(log.activations(season.period))],
        title=_("mFRR-D activations in %(period)s") % {"period": season},
        intro=_("Every activation is logged with its background, its class and the reason for that (Art. 80(8))."),
        empty=_("mFRR-D was not activated in this period."),
        actions=actions,
        **_picker(season),
    )


@allow(STAFF)
def overview(request: Request, period: str, form: str) -> HttpResponseBase:
    require_control_room(request)
    if form not in ("xlsx", "pdf"):
        raise Http404
    season = Season.parse(period)
    content = log.overview_xlsx(season) if form == "xlsx" else log.overview_pdf(season, request.actor.party, request.at)
    return download(content, f"mfrr-d-{season}.{form}")


class TotalTable(Table):
    start = TimeColumn(_("Quarter"))
    zone = tables.Column(_("Zone"))
    direction = WordColumn(_("Direction"))
    balancing_mwh = NumberColumn(_("Balancing, MWh"))
    system_mwh = NumberColumn(_("System regulation, MWh"))


@access.public
def totals(request: Request) -> HttpResponseBase:
    season = _season(request)
    return list_page(
        request,
        TotalTable,
        log.public_totals(season.period, request.at)[::-1],
        title=_("Activated mFRR-D in %(period)s") % {"period": season},
        intro=_("Confirmed orders, summed for each quarter of an hour once it has ended (Art. 82(2))."),
        empty=_("mFRR-D was not activated in this period."),
        actions=[Action(_("Tenders"), reverse("mfrr-d-market"))],
        **_picker(season),
    )
