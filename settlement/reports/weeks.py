"""The weekly report's page, and its panel on the home page."""

from datetime import date
from typing import Any

from django.db.models import Max, Min
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext

from portal.access import EVERYONE, Request, allow
from portal.rules.markettime import Week, day_of
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import BOTH
from portal.web import charts
from settlement import runs
from settlement.models import Run
from settlement.reports.figures import Report, chosen_party, subject


def weeks_between(first: date | None, last: date | None) -> list[Week]:
    """Newest first."""
    if first is None or last is None:
        return []
    return [Week.of(last) + -n for n in range((last - Week.of(first).monday).days // 7 + 1)]


def settled_weeks() -> list[Week]:
    return weeks_between(**Run.objects.aggregate(first=Min("day"), last=Max("day")))


def week_parameter(request: Request, default: Week) -> Week:
    try:
        return Week.parse(request.GET["week"]) if request.GET.get("week") else default
    except ValueError:
        raise Refused(Refusal(gettext("week must be a week such as 2026-W45"), column="week")) from None


def picker(week: Week, others: list[Week] | None = None) -> dict[str, Any]:
    """What `settlement/week_picker.html` needs."""
    weeks = sorted({week, *(settled_weeks() if others is None else others)}, reverse=True)
    place = weeks.index(week)
    return {
        "week": week,
        "weeks": weeks,
        "earlier": weeks[place + 1] if place + 1 < len(weeks) else None,
        "later": weeks[place - 1] if place else None,
    }


@allow(EVERYONE, countries=BOTH)
def latest(request: Request) -> HttpResponse:
    """The week that the picker asks for, or else the last one settled."""
    week = week_parameter(request, next(iter(settled_weeks()), Week.of(day_of(request.at))))
    query = {"party": request.GET["party"]} if request.GET.get("party") else None
    return redirect(reverse("settlement-week", args=[week], query=query))


def _chart(report: Report) -> dict[str, Any]:
    series = {subject(product, kind): cells for product, kind, cells, _total in report.by_subject()}
    days = [date_format(day, "D j") for day in report.week.days]
    return charts.bars(gettext("Amounts by day"), "EUR", days, series, places=2)


@allow(EVERYONE, countries=BOTH)
def report_page(request: Request, week: Week) -> HttpResponse:
    party = chosen_party(request.actor, request.GET.get("party"))
    report = Report.seen_by(request.actor, week, party)
    before = report.of(week + -1)
    context = {
        "title": gettext("Weekly report %(week)s") % {"week": week},
        "report": report,
        "before": before if before.line_count else None,
        "party": party,
        "rows": [
            (subject(product, kind), product, kind, list(zip(week.days, cells, strict=True)), total)
            for product, kind, cells, total in report.by_subject()
        ],
        "editions": sorted({run.edition for run in report.runs.values()}),
        "chart": _chart(report),
        "final_at": runs.final_at(week.sunday),
        "by_party": [] if party else sorted(report.by_party(), key=lambda row: -abs(row[1])),
    }
    return render(request, "settlement/week.html", context | picker(week))


def panel(request: Request) -> dict[str, Any] | None:
    if not (weeks := settled_weeks()[:3]):
        return None
    newest = Report.seen_by(request.actor, weeks[0], chosen_party(request.actor, None))
    reports = [newest, *map(newest.of, weeks[1:])]
    shown = [report for report in reports if report.line_count or report.missing_count]
    return {"reports": shown} if shown else None
