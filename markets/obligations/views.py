"""The obligations calendar, its API, and excusing a deviation."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_scopes.forms import SafeModelChoiceField
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response

from markets.obligations import availability, ledger, lines
from markets.obligations.models import Excuse, Obligation
from markets.obligations.plans.queries import State, hours_on
from portal.access import ANY_AGENT, EVERYONE, Request, allow, may_ask
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import RequiredDaysQuery, matching, page_by_day
from portal.imports import may_import
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, Period, Week, day_of, day_period, hours, legal
from portal.rules.numbers import cents
from portal.rules.products import Direction, Product
from portal.rules.tsos import BOTH, NORWAY
from portal.web.forms import QuarterField, ReasonField, words
from portal.web.pages import bound, day_parameter, form_page, table_download
from qualification.models import StationGroup

COLUMNS = ("start", "station_group", "zone", "product", "direction", "mw", "marginal_price")


def _rows(day: date, reader: Organisation) -> list[dict[str, Any]]:
    """What each group in scope must deliver, by hour."""
    codes = dict(StationGroup.objects.values_list("pk", "code"))
    totals: dict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(day_period(day)):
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


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
def calendar(request: Request) -> HttpResponseBase:
    day = day_parameter(request, latest_day(request.at))
    rows = _rows(day, request.actor.party)
    if form := request.GET.get("export"):
        return table_download(form, f"obligations-{day}", COLUMNS, [list(row.values()) for row in rows])
    # Staff see every group, so they get one column for each zone.
    place = "zone" if request.actor.is_staff else "station_group"
    cells: dict[tuple[str, str, str], dict[datetime, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in rows:
        cells[row["product"], row["direction"], row[place]][row["start"]] += row["mw"]
    columns = sorted(cells, key=lambda key: (key[0], key[1] != Direction.UP, key[2]))
    codes, period = dict(StationGroup.objects.values_list("pk", "code")), day_period(day)
    won = Obligation.objects.filter(day=day, ended_at=None)
    # Staff find each group's plan on its own page.
    planned = [] if request.actor.is_staff else [row for row in hours_on(day) if row.state != State.NOT_NEEDED]
    plans = {(row.station_group, row.start): row for row in planned}
    groups = sorted({row.station_group for row in planned if row.plan_mw is not None})
    norwegian = request.actor.country == NORWAY
    context = {
        "title": _("Obligations"),
        "day": day,
        "week": _week_strip(day),
        "columns": columns,
        "hours": [
            (start, [(column, cells[column].get(start)) for column in columns], [plans.get((g, start)) for g in groups])
            for start in hours(day)
        ],
        "planned": groups,
        "unplanned": sum(row.state not in (State.FITS, State.TIGHT) for row in planned),
        "may_transfer": may_ask(request.actor, reverse("transfer-new"), "GET"),
        "totals": [sum(cells[column].values()) for column in columns],
        "won": won.aggregate(mw=Sum("mw"))["mw"],
        "payment": sum(cents(mw * price) for mw, price in won.values_list("mw", "price")),
        "short": [
            {"group": codes[group], "direction": direction, "start": start, "missing": delivery.missing}
            for (group, direction, start), delivery in lines.deliveries(day).items()
            if delivery.missing
        ],
        "excuses": Excuse.objects.filter(start__lt=period.end, end__gt=period.start).select_related("group"),
        "may_report": any(column[0] == Product.AFRR for column in columns)
        and may_import(request.actor, "availability"),
        "norwegian": norwegian,
        "may_excuse": norwegian and request.actor.has({Role.MARKET, Role.SETTLEMENT}),
    }
    return render(request, "markets/obligations/calendar.html", context)


class ExcuseForm(forms.Form):
    group = SafeModelChoiceField(StationGroup.objects.none(), label=_("Station group"), to_field_name="code")
    direction = forms.ChoiceField(choices=words(Direction), label=_("Direction"))
    start = QuarterField(label=_("From"))
    end = QuarterField(label=_("Until"))
    reason = ReasonField(label=_("Reason"))


@allow(Role.MARKET, Role.SETTLEMENT)
def excuse(request: Request) -> HttpResponse:
    form = bound(request, ExcuseForm, initial=request.GET.dict())
    form.fields["group"].queryset = StationGroup.objects.all()  # type: ignore[attr-defined]

    def act(data: dict[str, Any]) -> str:
        period = Period(data.pop("start"), data.pop("end"))
        availability.excuse(**data, period=period, by=request.actor, at=request.at)
        return f"{reverse('obligations')}?day={day_of(period.start)}"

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
        return page_by_day(self, ObligationSerializer, query, lambda day: _rows(day, self.actor.party), keep=keep)
