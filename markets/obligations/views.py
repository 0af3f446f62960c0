"""The obligations calendar, its API, and excusing a deviation."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

import django_tables2 as tables
from django import forms
from django.db.models import Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response

from markets.forms import PeriodForm
from markets.obligations import availability, ledger, lines, maps
from markets.obligations.models import Excuse, Obligation
from markets.obligations.paging import by_hour
from markets.obligations.plans.queries import State, hours_on
from portal.access import ANY_AGENT, EVERYONE, Request, allow, may_ask
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import RequiredDaysQuery, matching, page_by_day
from portal.imports import may_import
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, Period, Week, day_of, day_period, legal
from portal.rules.numbers import cents
from portal.rules.products import Direction, Product
from portal.rules.tsos import BOTH, NORWAY
from portal.web.forms import ReasonField, words
from portal.web.pages import Action, bound, day_parameter, form_page, list_page, table_download
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.models import StationGroup
from qualification.names import GroupColumn, GroupField

COLUMNS = ("start", "station_group", "zone", "product", "direction", "mw", "marginal_price")


def _rows(reader: Organisation, period: Period) -> list[dict[str, Any]]:
    """What each group in scope must deliver, by hour."""
    codes = dict(StationGroup.objects.values_list("pk", "code"))
    totals: dict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(period):
        price = None if held.is_secret and held.carrier_id == reader.pk else held.marginal_price
        totals[held.start, codes[held.group_id], held.zone, held.product, held.direction, price] += held.mw
    ordered = sorted(totals, key=lambda key: key[:5])
    return [dict(zip(COLUMNS, (*key[:5], totals[key], key[5]), strict=True)) for key in ordered]


def _week_strip(day: date) -> list[tuple[date, Decimal]]:
    week = Week.of(day)
    totals = dict.fromkeys(week.days, Decimal(0))
    for start, mw in ledger.held_by_hour(Period(legal(week.monday), legal(week.sunday + DAY))):
        totals[day_of(start)] += mw
    return list(totals.items())


def latest_day(at: datetime) -> date:
    tomorrow = day_of(at) + DAY
    return tomorrow if Obligation.objects.filter(day=tomorrow).exists() else day_of(at)


class ObligationTable(Table):
    start = TimeColumn(_("Hour"))
    station_group = GroupColumn()
    zone = tables.Column(_("Zone"))
    product = WordColumn(_("Product"))
    direction = WordColumn(_("Direction"))
    mw = NumberColumn("MW")
    marginal_price = NumberColumn(_("Price, EUR/MW/h"), places=2)


def _listed(request: Request, day: date, rows: list[dict[str, Any]]) -> HttpResponseBase:
    return list_page(
        request,
        ObligationTable,
        rows,
        title=_("Obligations on %(day)s") % {"day": day},
        empty=_("Nothing to deliver on this day. Obligations appear here when an auction accepts a bid."),
        actions=[Action(_("Heat map"), reverse("obligations", query={"day": str(day)}))],
    )


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
def calendar(request: Request) -> HttpResponseBase:
    day = day_parameter(request, latest_day(request.at))
    rows = _rows(request.actor.party, day_period(day))
    wanted = {name: request.GET[name] for name in COLUMNS[1:5] if request.GET.get(name)}
    rows = list(filter(matching(wanted, *wanted), rows))
    if form := request.GET.get("export"):
        return table_download(form, f"obligations-{day}", COLUMNS, [list(row.values()) for row in rows])
    if request.GET.get("view") == "rows":
        return _listed(request, day, rows)
    codes, period = dict(StationGroup.objects.values_list("pk", "code")), day_period(day)
    won = Obligation.objects.filter(day=day, ended_at=None)
    # Staff find each group's plan on its own page.
    planned = [] if request.actor.is_staff else [row for row in hours_on(day) if row.state != State.NOT_NEEDED]
    norwegian = request.actor.country == NORWAY
    context = {
        "title": _("Obligations"),
        "day": day,
        "week": _week_strip(day),
        "maps": maps.of_obligations(request, day, rows) + maps.of_plans(request, day, planned),
        "tight": any(row.state == State.TIGHT for row in planned),
        "unplanned": sum(row.state not in (State.FITS, State.TIGHT) for row in planned),
        "may_transfer": may_ask(request.actor, reverse("transfer-new"), "GET"),
        "won": won.aggregate(mw=Sum("mw"))["mw"],
        "payment": sum(cents(mw * price) for mw, price in won.values_list("mw", "price")),
        "short": [
            {"group": codes[group], "direction": direction, "start": start, "missing": delivery.missing}
            for (group, direction, start), delivery in lines.deliveries(day).items()
            if delivery.missing
        ],
        "excuses": Excuse.objects.filter(start__lt=period.end, end__gt=period.start).select_related("group"),
        "may_report": any(row["product"] == Product.AFRR for row in rows) and may_import(request.actor, "availability"),
        "norwegian": norwegian,
        "may_excuse": norwegian and request.actor.has({Role.MARKET, Role.SETTLEMENT}),
    }
    return render(request, "markets/obligations/calendar.html", context)


class ExcuseForm(PeriodForm):
    field_order = ["group", "direction"]
    group = GroupField()
    direction = forms.ChoiceField(choices=words(Direction), label=_("Direction"))
    reason = ReasonField(label=_("Reason"))


@allow(Role.MARKET, Role.SETTLEMENT)
def excuse(request: Request) -> HttpResponse:
    form = bound(request, ExcuseForm, initial=request.GET.dict())

    def act(data: dict[str, Any]) -> str:
        availability.excuse(**data, by=request.actor, at=request.at)
        return f"{reverse('obligations')}?day={day_of(data['period'].start)}"

    return form_page(
        request,
        form,
        act,
        title=_("Excuse an aFRR deviation"),
        intro=_("A deviation that came from required ramping is not deducted (Art. 28(2)(a))."),
        submit=_("Excuse"),
        done=_("The deviation is excused. The next night's settlement takes it up."),
        back=reverse("obligations"),
    )


class ObligationSerializer(serializers.Serializer[Any]):
    start = Instant()
    station_group = serializers.CharField()
    zone = serializers.CharField()
    product = serializers.CharField()
    direction = serializers.CharField()
    mw = Exact()
    marginal_price = Exact(allow_null=True)


class ObligationQuery(RequiredDaysQuery):
    station_group = serializers.CharField(required=False)
    product = serializers.CharField(required=False)


class ObligationsView(ApiView):
    roles = EVERYONE
    countries = BOTH
    agents = ANY_AGENT

    @extend_schema(
        summary="What your station groups must deliver, by hour",
        parameters=[ObligationQuery],
        responses=page_of(ObligationSerializer),
    )
    def get(self, request: Any) -> Response:
        query = self.valid(ObligationQuery, request.query_params)
        keep = matching(query, "station_group", "product")
        return page_by_day(self, ObligationSerializer, query, self.on, keep=keep)

    def on(self, day: date) -> Any:
        return by_hour(day, self.actor, partial(_rows, self.actor.party))
