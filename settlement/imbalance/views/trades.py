"""A BRP's trades beside its counterparties' reports, and its planned balance."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.models import Organisation
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, clock_label, day_of, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from portal.templatetags.portal import badge
from portal.web import charts
from portal.web.forms import NumberField, QuarterField, choices
from portal.web.pages import Action, bound, day_parameter, form_page, list_page
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn
from settlement.imbalance import services, volumes
from settlement.imbalance.checks import gate
from settlement.imbalance.models import TYPES, Plan
from settlement.imbalance.rules.structure import CONSUMPTION, METERED, PRODUCTION
from settlement.imbalance.rules.trades import BUY, EXCHANGE, SELL, Deal
from settlement.imbalance.views import common
from settlement.rules.calendar import DENIAL_DEADLINE

AHEAD = 12 * HOUR
STATES = {
    "exchange": _("Exchange"),
    "matched": _("Matched"),
    "mismatch": _("Mismatch"),
    "ours-only": _("Awaits the counterparty"),
    "theirs-only": _("Only the counterparty's"),
}


def counterparty_names(deals: Iterable[Deal]) -> dict[int, str]:
    others = Organisation.objects.filter(pk__in={deal.counterparty for deal in deals})
    return {EXCHANGE: gettext("Exchange"), **dict(others.values_list("pk", "name"))}


def state_of(deal: Deal) -> str:
    if deal.counterparty == EXCHANGE:
        return "exchange"
    if deal.ours is None or deal.theirs is None:
        return "ours-only" if deal.theirs is None else "theirs-only"
    return "mismatch" if deal.is_mismatch else "matched"


def spans(party: Organisation, period: Period, at: datetime, *, only_differing: bool = False) -> list[dict[str, Any]]:
    """Quarters that follow each other with the same figures make one row. What can be mended comes first."""
    deals = [
        deal for deal in volumes.deals(period, party.pk) if not only_differing or deal.theirs not in (None, deal.ours)
    ]
    deniable = services.unanswered(party, period) if any(deal.ours is None for deal in deals) else {}
    names = counterparty_names(deals)
    rows: list[dict[str, Any]] = []
    ending: dict[tuple[object, ...], dict[str, Any]] = {}
    for deal in sorted(deals, key=lambda deal: deal.start):
        closes = services.closes(deal, deniable)
        is_open = at < closes
        same = (deal.counterparty, deal.zone, deal.ours, deal.theirs, is_open)
        if (row := ending.pop((*same, deal.start), None)) is None:
            row = deal._asdict() | {"name": names[deal.counterparty], "mw": deal.mw, "state": state_of(deal)}
            row["gate"] = closes if is_open else None
            row["can_take"] = is_open and deal.theirs not in (None, deal.ours)
            rows.append(row)
        row["end"] = deal.start + QUARTER
        ending[*same, row["end"]] = row
    return sorted(rows, key=lambda row: (not row["can_take"], not row["counterparty"], row["name"], row["zone"]))


class StateColumn(StatusColumn):
    def render(self, value: str, record: Any, bound_column: Any) -> str:
        return super().render(str(STATES[value]), record, bound_column)


class TradeTable(Table):
    name = tables.Column(_("Counterparty"))
    zone = tables.Column(_("Zone"))
    start = TimeColumn(_("Start"))
    end = TimeColumn(_("End"))
    ours = NumberColumn(_("Own report, MW"))
    theirs = NumberColumn(_("Their report, MW"))
    mw = NumberColumn(_("Counts, MW"))
    state = StateColumn(_("Status"), tones={"matched": "good", "mismatch": "bad", "theirs-only": "warn"})
    gate = tables.TemplateColumn(
        template_name="imbalance/take.html", verbose_name=_("Closes in"), orderable=False, exclude_from_export=True
    )


@allow(EVERYONE, countries=BOTH)
def trade_list(request: Request) -> HttpResponseBase:
    party, day = common.chosen_party(request), day_parameter(request, day_of(request.at))
    actions = common.import_actions(request, "trades")
    if request.actor.has(TRADERS):
        actions.append(Action(_("Report a trade"), f"{reverse('trade-new')}?day={day}", primary=True))
    return list_page(
        request,
        TradeTable,
        spans(party, day_period(day), request.at),
        title=_("Trades"),
        empty=_("No trade is reported for this day."),
        actions=actions,
        template="imbalance/trades.html",
        context=common.frame(
            request, "trades", party, day, may_trade=request.actor.has(TRADERS), deadline=DENIAL_DEADLINE
        ),
    )


def panel(request: Request) -> dict[str, Any] | None:
    """What differs from the counterparty's report, while there is time."""
    party, at = request.actor.party, request.at
    period = Period(services.answerable_since(party, at), at + 7 * DAY)
    mendable = [row for row in spans(party, period, at, only_differing=True) if row["can_take"]]
    return {"rows": mendable[:6], "may_trade": request.actor.has(TRADERS)} if mendable else None


class SpanForm(forms.Form):
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    start = QuarterField(label=_("Start"))
    end = QuarterField(label=_("End"))
    mw = NumberField(label=_("MW"))


class TradeForm(SpanForm):
    counterparty = forms.ChoiceField(label=_("Counterparty"))
    side = forms.ChoiceField(label=_("Side"), choices=[(BUY, _("We buy")), (SELL, _("We sell"))])
    field_order = ["counterparty", "side"]

    def __init__(self, *args: Any, party: Organisation, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        others = Organisation.objects.filter(brp_since__isnull=False, tso=party.tso_id).exclude(pk=party.pk)
        field: Any = self.fields["counterparty"]
        field.choices = [("exchange", _("Exchange")), *others.values_list("code", "name")]


class PlanForm(SpanForm):
    type = forms.ChoiceField(label=_("Type"), choices=[(name, TYPES[name]) for name in METERED])
    field_order = ["type"]


class TakeForm(SpanForm):
    counterparty = forms.ModelChoiceField(Organisation.objects.all())
    deny = forms.BooleanField(required=False)


def _next_hour(request: Request) -> dict[str, Any]:
    start = max(day_period(day_parameter(request, day_of(request.at))).start, floor(request.at, HOUR) + 2 * HOUR)
    return {"start": start, "end": start + HOUR, "zone": request.GET.get("zone")}


@allow(TRADERS, countries=BOTH)
def new_trade(request: Request) -> HttpResponse:
    return form_page(
        request,
        bound(request, TradeForm, party=request.actor.party, initial=_next_hour(request)),
        lambda data: common.send_row(request, "trades", data),
        title=_("Report a trade"),
        intro=_("It replaces what you have reported with this counterparty for the same zone and quarters."),
        submit=_("Report"),
        done=_("The trade is reported."),
        back=reverse("trades"),
    )


@allow(TRADERS, countries=BOTH)
@require_POST
def take(request: Request) -> HttpResponse:
    form = TakeForm(request.POST)
    if not form.is_valid():
        raise Refused(Refusal(gettext("That trade was not recognised. Open the list of trades again")))
    data = form.cleaned_data
    stored = services.answer(
        other=data["counterparty"],
        zone=data["zone"],
        period=Period(data["start"], data["end"]),
        mw=data["mw"],
        deny=data["deny"],
        by=request.actor,
        at=request.at,
    )
    done = (
        _("You have denied the trade with %(other)s.") if data["deny"] else _("You now report the same as %(other)s.")
    )
    messages.success(request, done % {"other": data["counterparty"]})
    return redirect(stored.url)


@allow(TRADERS, countries=BOTH)
def new_plan(request: Request) -> HttpResponse:
    return form_page(
        request,
        bound(request, PlanForm, initial=_next_hour(request)),
        lambda data: common.send_row(request, "plans", data) + f"?zone={data['zone']}",
        title=_("Enter a plan"),
        intro=_("What you expect to produce or consume. It shows your planned balance, and is never settled."),
        submit=_("Save"),
        done=_("The plan is saved."),
        back=reverse("planned-balance"),
    )


class PlanTable(Table):
    start = TimeColumn(_("Quarter"))
    production = NumberColumn(_("Planned production, MW"))
    consumption = NumberColumn(_("Planned consumption, MW"))
    position = NumberColumn(_("Bought less sold, MW"))
    balance = NumberColumn(_("Planned balance, MW"))
    state = tables.Column(_("Status"))
    gate = TimeColumn(_("Reporting closes"))

    def render_state(self, value: str, record: dict[str, Any]) -> str:
        return badge(value, "good" if not record["balance"] else "warn" if record["is_open"] else "bad")

    def value_state(self, value: str) -> str:
        return value


@allow(EVERYONE, countries=BOTH)
def planned_balance(request: Request) -> HttpResponseBase:
    party, first = common.chosen_party(request), floor(request.at, QUARTER)
    period = Period(first, first + AHEAD)
    mw: dict[tuple[str, datetime, str], Decimal] = defaultdict(Decimal)
    for deal in volumes.deals(period, party.pk):
        mw[deal.zone, deal.start, "position"] += deal.mw
    for plan in volumes.during(Plan.objects.filter(party=party), period):
        mw[plan.zone, plan.start, plan.type] = plan.mw
    zones = sorted({key[0] for key in mw}, key=ZONES.index)
    zone, rows = common.chosen_zone(request, zones), list[dict[str, Any]]()
    for start in period.starts(QUARTER) if zone in zones else []:
        row: dict[str, Any] = {name: mw.get((zone, start, name), ZERO) for name in (*METERED, "position")}
        balance = row[PRODUCTION] - row[CONSUMPTION] + row["position"]
        state = _("Surplus") if balance > 0 else _("Shortage") if balance else _("In balance")
        times = {"start": start, "gate": gate(start), "is_open": request.at < gate(start)}
        rows.append(row | times | {"balance": balance, "state": str(state)})
    drawn = {
        gettext("Planned balance"): [row["balance"] for row in rows],
        gettext("Planned production less consumption"): [row[PRODUCTION] - row[CONSUMPTION] for row in rows],
        gettext("Position: sold less bought"): [-row["position"] for row in rows],
    }
    chart = charts.by_period(gettext("Planned balance"), "MW", [clock_label(row["start"]) for row in rows], drawn)
    actions = common.import_actions(request, "plans")
    if request.actor.has(TRADERS):
        actions += [
            Action(_("Enter a plan"), f"{reverse('plan-new')}?zone={zone}"),
            Action(_("Report a trade"), f"{reverse('trade-new')}?zone={zone}", primary=True),
        ]
    return list_page(
        request,
        PlanTable,
        rows,
        title=_("Planned balance"),
        intro=_("The next twelve hours. A BRP is to be in planned balance when reporting closes (Art. 88(3))."),
        empty=_("There are no plans or trades for the coming hours."),
        actions=actions,
        template="imbalance/list.html",
        context=common.frame(request, "planned-balance", party, zone=zone, zones=zones, chart=rows and chart),
    )
