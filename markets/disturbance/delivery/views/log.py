"""The activations of a quarter of the year: the log, the regulator's overview, and the public totals."""

from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import Http404, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.models import Order
from markets.activation.views.common import ORDER_TONES, require_control_room
from markets.disturbance.delivery import log
from markets.disturbance.delivery.log import HEADINGS
from markets.disturbance.delivery.rules.seasons import Season
from markets.staff import OPERATORS
from portal import access
from portal.access import EVERYONE, STAFF, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import day_of
from portal.templatetags.portal import badge
from portal.web.pages import LATEST, Action, download, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn


def _work_out(orders: list[Order]) -> list[Order]:
    for order, row in zip(orders, log.activations_of(orders), strict=True):
        order.logged = row  # type: ignore[attr-defined]
    return orders


class LogTable(Table):
    """Its rows are orders. What they delivered and earned is `logged`, and is worked out for the page that is shown."""

    ordered_at = TimeColumn(HEADINGS["ordered_at"], linkify=True)
    party = tables.Column(HEADINGS["party"], accessor="party__name")
    zone = tables.Column(HEADINGS["zone"], accessor="bid__zone")
    direction = WordColumn(HEADINGS["direction"], accessor="bid__direction")
    mw = NumberColumn(HEADINGS["mw"])
    state = tables.Column(HEADINGS["state"])
    undelivered_mw = NumberColumn(HEADINGS["undelivered_mw"], accessor="logged__undelivered_mw")
    mwh = NumberColumn(HEADINGS["mwh"], accessor="logged__mwh", places=6)
    amount = NumberColumn(HEADINGS["amount"], accessor="logged__amount", places=2)
    purpose = tables.Column(HEADINGS["purpose"])
    # On the order's page and in the downloads.
    background = tables.Column(HEADINGS["background"], accessor="reason", visible=False)
    justification = tables.Column(HEADINGS["justification"], accessor="logged__justification", empty_values=())

    def before_render(self, request: Request) -> None:
        _work_out([row.record for row in self.paginated_rows if not hasattr(row.record, "logged")])

    def render_state(self, record: Order) -> str:
        return badge(record.get_state_display(), ORDER_TONES[record.state])

    def render_justification(self, value: str) -> str:
        return value or badge(_("Not given"), "warn")

    def value_state(self, record: Order) -> str:
        return record.state

    def value_purpose(self, record: Order) -> str:
        return record.purpose

    def value_justification(self, value: str) -> str:
        return value


def _rows(request: Request, season: Season) -> QuerySet[Order] | list[Order]:
    """Only an export, or a sort by what is worked out, needs that for every row."""
    orders = log.orders_for(season.period).select_related("party").order_by("-quarter", "-pk")
    sorted_by = (LogTable.base_columns.get(name.removeprefix("-")) for name in request.GET.getlist("sort"))
    if request.GET.get("export") or any(column and "logged" in (column.accessor or "") for column in sorted_by):
        return _work_out(list(orders))
    return orders


def _season(request: Request) -> Season:
    return Season.parse(text) if (text := request.GET.get("period")) else Season.of(day_of(request.at))


def _picker(season: Season) -> dict[str, Any]:
    context = {"season": season, "before": season + -1, "after": season + 1}
    return {"template": "markets/disturbance/season.html", "context": context}


@allow(EVERYONE, agents=[Right.ANSWER])
def activation_log(request: Request) -> HttpResponseBase:
    season, actor = _season(request), request.actor
    faults = reverse("fault-withdrawals")
    actions = [Action(_("Withdrawn for a fault"), faults)] if actor.may_open(faults) else []
    for form in ("xlsx", "pdf") if actor.is_staff else ():
        text = _("Overview for the regulator, %(form)s") % {"form": form.upper()}
        actions.append(Action(text, reverse("mfrr-d-overview", args=[season, form])))
    if actor.has(OPERATORS):
        actions.append(Action(_("Evaluation"), reverse("mfrr-d-evaluation")))
        actions.append(Action(_("Activate"), reverse("mfrr-d-desk"), True))
    return list_page(
        request,
        LogTable,
        _rows(request, season),
        per_page=LATEST,
        title=_("mFRR-D activations in %(period)s") % {"period": season},
        intro=_("Every activation is logged with its background, its class and the reason for that (Art. 80(8))."),
        empty=_("mFRR-D was not activated in this period."),
        actions=actions,
        **_picker(season),
    )


@allow(STAFF, agents=[Right.ANSWER])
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
