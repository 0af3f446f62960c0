"""Available capacity against the obligation: now, by the hour, and second by second."""

from datetime import datetime, timedelta
from typing import Any

import django_filters
import django_tables2 as tables
import numpy as np
from django import forms
from django.db.models import Q
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.fcr.monitoring import cover, logs, services
from markets.fcr.monitoring.models import Cover
from markets.fcr.monitoring.rules import reports
from markets.fcr.monitoring.rules.reports import MS, POWER, SETPOINT, UNIT, WIDTH, megawatts
from portal.access import EVERYONE, Request, allow
from portal.reading.samples import instant_of, millis
from portal.rules.markettime import HOUR, LEGAL, STANDARD, Period, day_of, day_period, floor, iso, label
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.tsos import SWEDEN
from portal.templatetags.portal import badge
from portal.text.wording import word
from portal.web import charts
from portal.web.forms import InstantField, words
from portal.web.pages import day_parameter, list_page, table_download
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.units.models import Portfolio
from qualification.units.rules.logs import Values, outline, thousandths
from qualification.units.rules.terms import PRODUCTS

SHOWN = 50  # gaps, and units
MOST_IN_EXPORT = 500_000


def hour_url(record: Cover) -> str:
    return reverse("fcr-cover-hour", args=[record.portfolio_id], query={"start": iso(record.start)})


class CoverTable(Table):
    start = TimeColumn(_("Hour"), linkify=hour_url)
    party = tables.Column()
    portfolio = tables.Column(_("Zone and side"))
    product = WordColumn(_("Product"))
    owed = NumberColumn(_("Owed, MW"), places=1)
    lowest = NumberColumn(_("Lowest available, MW"), places=1)
    short_s = NumberColumn(_("Seconds short"))
    gaps = NumberColumn(_("Gaps"))
    finding = tables.Column(_("Finding"), accessor="pk", orderable=False, exclude_from_export=True)

    def render_finding(self, record: Cover) -> str:
        if record.gaps:
            return badge(_("gap in the reports"), "warn")
        return badge(_("short"), "bad") if record.short_s else badge(_("covered"), "good")


class CoverFilter(django_filters.FilterSet):
    product = django_filters.ChoiceFilter(choices=words(PRODUCTS), label=_("Product"))
    only = django_filters.ChoiceFilter(
        choices=[("faults", _("Short, or with gaps"))],
        method=lambda rows, name, value: rows.filter(Q(short_s__gt=0) | Q(gaps__gt=0)),
        label=_("Only"),
    )


@allow(EVERYONE, countries=[SWEDEN])
def day_page(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at))
    period = day_period(day)
    rows = Cover.objects.filter(start__gte=period.start, start__lt=period.end).select_related("party", "portfolio")
    intro = _(
        "Available capacity by equations 1 to 6 or an approved method, from the units' reports (FCR terms 4.3). "
        "The reports are kept for %(days)s days, and each hour's summary for good."
    )
    return list_page(
        request,
        CoverTable,
        rows.order_by("-start", "portfolio", "product"),
        filters=CoverFilter,
        title=_("Real-time reports"),
        intro=intro % {"days": (request.at - services.kept_since(request.at)).days},
        empty=_("No hour matches. An hour with an obligation is summed up two minutes after its end."),
        template="fcr/monitoring/day.html",
        context={"day": day, "now": cover.now(request.at)},
    )


def _start(request: Request) -> datetime:
    try:
        return floor(InstantField(required=False).clean(request.GET.get("start")) or request.at, HOUR)
    except forms.ValidationError:
        raise Refused(Refusal(gettext_noop("start must be a time such as 2026-11-04T10:00"), column="start")) from None


def _charts(view: cover.View, start: datetime) -> list[dict[str, Any]]:
    def clock(second: int) -> str:
        return f"{(start + timedelta(seconds=int(second))).astimezone(LEGAL):%H:%M:%S}"

    ticks = {60 * n: clock(60 * n)[:5] for n in range(0, 60, 5)}
    drawn = []
    for product, owed, totals in zip(PRODUCTS, view.owed, view.trace.totals.T, strict=True):
        if owed or totals.any():
            points = [(second, megawatts(value)) for second, value in outline(np.arange(len(totals)), totals)]
            series = {str(_("Available")): points, str(_("Owed")): [(0, owed), (3600, owed)]}
            drawn.append(charts.chart(word(product), "MW", series, x_ticks=ticks, steps=False, name_of=clock))
    return drawn


def _export(form: str, rows: Values, codes: dict[int, str], start: datetime) -> HttpResponseBase:
    if len(rows) > MOST_IN_EXPORT:
        raise Refused(Refusal(gettext_noop("The hour has more than %(limit)s reports"), {"limit": MOST_IN_EXPORT}))
    body = (
        [
            codes[row[UNIT]],
            instant_of(row[MS]).astimezone(STANDARD).isoformat(),
            *("yes" if on else "no" for on in row[reports.ON]),
            *map(thousandths, row[POWER:WIDTH]),
            *(None if kw == reports.UNSTATED else thousandths(kw) for kw in row[WIDTH:]),
        ]
        for row in rows.tolist()
    )
    header = ["unit", "time", *reports.REGULATORS, *reports.NUMBERS, *reports.STATED[: rows.shape[1] - WIDTH]]
    return table_download(form, f"fcr-realtime-{start.astimezone(STANDARD):%Y-%m-%d-%H}", header, body)


@allow(EVERYONE, countries=[SWEDEN])
def hour_page(request: Request, pk: int) -> HttpResponseBase:
    portfolio, start = get_object_or_404(Portfolio, pk=pk), _start(request)
    title = f"{portfolio.party}, {portfolio}: {label(start)}"
    page: dict[str, Any] = {"title": title, "start": start, "earlier": iso(start - HOUR), "later": iso(start + HOUR)}
    if not services.kept_since(request.at) <= start <= request.at:
        return render(request, "fcr/monitoring/hour.html", page | {"gone": start < request.at})
    end = min(start + HOUR, floor(request.at, cover.SECOND) + cover.SECOND)
    view, codes = dict(cover.views(Period(start, end), pk))[pk], dict(portfolio.units.values_list("pk", "code"))
    rows = view.rows[(view.rows[:, MS] >= millis(start)) & (view.rows[:, MS] < millis(end))]
    if form := request.GET.get("export"):
        return _export(form, rows, codes, start)
    latest = rows[list({unit: n for n, unit in enumerate(rows[:, UNIT].tolist())}.values())]
    page |= {
        "shown": True,
        "charts": _charts(view, start),
        "gap_count": len(view.trace.gaps),
        "gaps": [
            (unit, codes[unit], instant_of(a), instant_of(b), (b - a) // 1000) for unit, a, b in view.trace.gaps[:SHOWN]
        ],
        "unit_count": len(latest),
        "units": [
            (
                row[UNIT],
                codes[row[UNIT]],
                instant_of(row[MS]),
                [*map(thousandths, row[POWER : SETPOINT + 1]), *map(megawatts, mw)],
            )
            for row, mw in zip(latest[:SHOWN].tolist(), reports.capacities(latest[:SHOWN]), strict=True)
        ],
        "products": PRODUCTS,
        "may_ask": request.actor.has(logs.REVIEWERS),
    }
    return render(request, "fcr/monitoring/hour.html", page)
