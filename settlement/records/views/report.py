"""The monthly report, for staff and for the public."""

from datetime import date
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.oversight.monitoring.views.common import frame
from markets.staff import runs_the_market
from portal.access import STAFF, Request, allow, public
from portal.rules.markettime import DAY, add_months, day_of
from portal.web.pages import Action, download
from settlement.records.report import Report
from settlement.sweden.views import month_in


def _page(request: Request, month: date, report: Report | None, **page: Any) -> HttpResponseBase:
    here = f"?month={month:%Y-%m}"
    if report and (form := request.GET.get("export")) in ("pdf", "xlsx"):
        name = f"markets-{month:%Y-%m}{'' if report.public else '-confidential'}.{form}"
        return download(report.as_pdf() if form == "pdf" else report.as_xlsx(), name)
    files = [Action(form.upper(), f"{request.path}{here}&export={form}") for form in ("pdf", "xlsx") if report]
    others = [Action(_("Public form"), reverse("market-report") + here)] if report and not report.public else []
    page |= {"title": _("Monthly report"), "report": report, "actions": files + others}
    page |= {"month": month, "earlier": month - DAY, "later": add_months(month, 1)}
    return render(request, "settlement/records/report.html", page)


@allow(STAFF)
def for_staff(request: Request) -> HttpResponseBase:
    month = month_in(request.GET.get("month"), day_of(request.at) - DAY)
    return _page(request, month, Report(month, public=False), **frame(request))


@public
def for_everyone(request: Request) -> HttpResponseBase:
    """Staff see it early. Others could follow its sums from day to day, and so what a few providers did."""
    this_month = day_of(request.at).replace(day=1)
    month = month_in(request.GET.get("month"), this_month - DAY)
    is_out = month < this_month or (request.actor is not None and runs_the_market(request.actor))
    return _page(request, month, Report(month, public=True) if is_out else None)
