"""The staff's closing page, and the list of exports for eSett."""

from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.http import FileResponse, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import STAFF, Request, allow
from portal.background.views import acts_on_many_parties, has_many_parties, in_background
from portal.models import Organisation, Role
from portal.rules.markettime import Week, day_of
from portal.rules.numbers import ZERO
from portal.rules.tsos import BOTH
from portal.web.pages import Action, list_page
from portal.web.tables import DayFilter, StatusColumn, Table, TimeColumn
from settlement import runs
from settlement.closing.archive import week_archive
from settlement.closing.models import Basis
from settlement.disputes.models import Dispute
from settlement.invoices import services
from settlement.invoices.models import Invoice
from settlement.models import Run
from settlement.proof.checks import prove
from settlement.reports.figures import Report, add_up, subject, subject_order
from settlement.reports.weeks import picker, settled_weeks, week_parameter
from settlement.rules.lines import Sum

MOST_MOVES = 10


@allow(STAFF)
def latest(request: Request) -> HttpResponse:
    """The last week that has ended, or else the one under way."""
    this = Week.of(day_of(request.at))
    default = next((week for week in settled_weeks() if week < this), this)
    return redirect("closing-week", week_parameter(request, default))


def _moves(report: Report, history: list[Run]) -> list[tuple[Run, Organisation, str, Decimal, Decimal, Decimal]]:
    """The largest differences that each day's last run with any change made."""
    changed = {run.day: run for run in history if run.number > 1 and (run.added or run.dropped)}
    before = {run.day: run for run in history if run.day in changed and run.number == changed[run.day].number - 1}
    moves = []
    for day, run in changed.items():
        old, new = (
            add_up(report.totals_of([one]), lambda total: (total.party_id, total.product, total.kind))
            for one in (before[day], run)
        )
        for key in sorted(old.keys() | new.keys()):
            was, now = old.get(key, ZERO), new.get(key, ZERO)
            if was != now:
                moves.append((run, report.parties[key[0]], subject(*key[1:]), was, now, now - was))
    return sorted(moves, key=lambda move: -abs(move[-1]))[:MOST_MOVES]


def _products(report: Report) -> list[tuple[str, str, str, Sum, Decimal]]:
    found: dict[tuple[str, str], Sum] = {}
    for total in report.totals:
        row = found.setdefault((total.product, total.kind), Sum())
        row.paid, row.charged, row.lines = row.paid + total.paid, row.charged + total.charged, row.lines + total.lines
    return [
        (subject(*key), *key, found[key], found[key].paid + found[key].charged)
        for key in sorted(found, key=subject_order)
    ]


@allow(STAFF)
@in_background(_("Checking the books"), when=acts_on_many_parties)
def closing_page(request: Request, week: Week) -> HttpResponse:
    report, today = Report.seen_by(request.actor, week, None), day_of(request.at)
    history = list(Run.objects.filter(day__in=week.days).order_by("day", "number"))
    last = {run.day: run for run in history}
    days: list[dict[str, Any]] = [
        {
            "day": day,
            "run": last.get(day),
            "ended": day < today,
            "final_at": runs.final_at(day),
            "missing": report.missing_in(last[day]) if day in last else [],
            "changes": list(dict.fromkeys(runs.unsettled_changes(day, last[day]))) if day in last else [],
            "jobs": runs.unfinished_jobs(day, at=request.at)[:3] if day < today else [],
        }
        for day in week.days
    ]
    context = {
        "title": _("Closing %(week)s") % {"week": week},
        "report": report,
        "days": days,
        "may_settle": request.actor.has({Role.SETTLEMENT}),
        "lacking": list(services.lacking(request.actor.party, today)),
        "invoice_day": services.invoice_day(week),
        "invoices": Invoice.objects.filter(monday=week.monday).count(),
        "disputes": Dispute.objects.filter(line__day__in=week.days, state=Dispute.State.OPEN).count(),
        "missing_count": sum(len(day["missing"]) for day in days),
        "moves": _moves(report, history),
        "products": _products(report),
        "findings": prove(week, report.parties.values()) if request.method == "POST" else None,
        "actions": [
            Action(_("Weekly report"), reverse("settlement-week", args=[week])),
            Action(_("Basis for eSett"), reverse("esett")),
            Action(_("All reports as ZIP"), reverse("closing-zip", args=[week]), primary=True),
        ],
    }
    return render(request, "settlement/closing/week.html", context | picker(week))


@allow(Role.SETTLEMENT)
@in_background(_("Settling the day"), when=acts_on_many_parties)
@require_POST
def settle_now(request: Request, day: date) -> HttpResponse:
    if run := runs.settle_now(day=day, by=request.actor, at=request.at):
        args = {"run": run, "added": run.added, "dropped": run.dropped}
        messages.success(request, _("Run %(run)s is stored. Lines added: %(added)s. Removed: %(dropped)s.") % args)
    else:
        messages.info(request, _("%(day)s was computed again, and nothing has changed.") % {"day": day})
    return redirect("closing-week", Week.of(day))


@allow(STAFF)
@in_background(_("All reports as ZIP"), when=has_many_parties)
def archive(request: Request, week: Week) -> HttpResponseBase:
    return FileResponse(week_archive(request.actor, week), as_attachment=True, filename=f"settlement-{week}.zip")


class BasisTable(Table):
    at = TimeColumn()
    day = TimeColumn(_("Delivery day"), accessor="run__day")
    part = tables.Column(linkify=("esett-file", [tables.A("pk")]))
    run = tables.Column(linkify=True)
    status = StatusColumn(accessor="run__status", tones={})


class BasisFilter(django_filters.FilterSet):
    day = DayFilter("run__day", label=_("Delivery day"))
    part = django_filters.ChoiceFilter(choices=Basis.Part.choices, label=_("Part"))


@allow(STAFF, countries=BOTH)
def basis_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        BasisTable,
        Basis.objects.select_related("run").order_by("-pk"),
        filters=BasisFilter,
        title=_("Basis for eSett"),
        intro=_(
            "Energy (Art. 72(6)) and capacity (Art. 28(5), 43(5)) are exported when they fall due, and again when they "
            "change, are final or are corrected. The layout is our own. Choose a part to download it."
        ),
        empty=_("No export matches."),
    )
