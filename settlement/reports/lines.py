"""The lines behind a total, and the page that explains one line."""

from decimal import Decimal

import django_filters
import django_tables2 as tables
from django.db.models import Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, Request, allow
from portal.rules.markettime import Week
from portal.rules.numbers import ZERO
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from portal.text.wording import word
from portal.web.forms import choices
from portal.web.pages import Action, list_page
from portal.web.tables import ArticleColumn, DayFilter, NumberColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn
from settlement.disputes.views import line_actions
from settlement.models import KINDS, Line, Run
from settlement.reports.figures import Report, chosen_party, subject


class LineTable(Table):
    start = TimeColumn(linkify=True)
    party = tables.Column()
    zone = tables.Column()
    product = WordColumn()
    direction = WordColumn()
    kind = tables.Column()
    station_group = GroupColumn()
    bid = tables.Column()
    source = tables.Column()
    quantity = NumberColumn()
    unit = WordColumn(orderable=False)
    price = NumberColumn(_("Price, EUR"), places=2)
    factor = NumberColumn()
    amount = NumberColumn(_("Amount, EUR"), places=2, linkify=True)
    article = ArticleColumn()

    def render_source(self, value: str, record: Line) -> str:
        return word(value) if record.kind == "fee" else value  # any other source is a name that someone chose

    def value_source(self, value: str) -> str:
        return value


class LineFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Day"))
    zone = django_filters.ChoiceFilter(choices=choices(ZONES), label=_("Zone"))
    product = django_filters.CharFilter(lookup_expr="iexact", label=_("Product"))
    direction = django_filters.ChoiceFilter(choices=[("up", _("up")), ("down", _("down"))], label=_("Direction"))
    kind = django_filters.ChoiceFilter(choices=list(KINDS.items()), label=_("Kind"))
    sign = django_filters.ChoiceFilter(
        choices=[("paid", _("Paid")), ("charged", _("Charged"))],
        method=lambda lines, name, sign: lines.filter(amount__gt=0) if sign == "paid" else lines.filter(amount__lt=0),
        label=_("Paid or charged"),
    )
    source = django_filters.CharFilter(lookup_expr="icontains", label=_("Bid or source"))


def _sum(report: Report, filters: LineFilter) -> Decimal:
    """The runs' totals give it where they can: a week of all parties is most of a million lines."""
    if not filters.is_valid():
        return ZERO
    asked = {name: value for name, value in filters.form.cleaned_data.items() if value}
    if set(asked) <= {"sign"}:
        return {"paid": report.paid, "charged": report.charged}.get(asked.get("sign", ""), report.amount)
    return filters.qs.aggregate(sum=Sum("amount"))["sum"] or ZERO


@allow(EVERYONE, countries=BOTH)
def line_list(request: Request, week: Week) -> HttpResponseBase:
    party = chosen_party(request.actor, request.GET.get("party"))
    report = Report.seen_by(request.actor, week, party)
    lines = report.lines().prefetch_related("party")
    lines = lines.order_by("day", *lines.query.order_by)  # as the index has them
    amount = _sum(report, LineFilter(request.GET, queryset=lines))
    whose = {"party": party.code} if party and request.actor.is_staff else None
    return list_page(
        request,
        LineTable,
        lines,
        filters=LineFilter,
        title=_("Settlement lines %(week)s") % {"week": week},
        empty=_("No line matches. A day is settled at 01:00 the night after."),
        actions=[Action(_("Weekly report"), reverse("settlement-week", args=[week], query=whose))],
        template="settlement/lines.html",
        is_log=party is None,
        context={"report": report, "amount": amount, "whose": whose},
    )


@allow(EVERYONE, countries=BOTH)
def line_page(request: Request, pk: int) -> HttpResponse:
    line = get_object_or_404(Line.objects.select_related("party"), pk=pk)
    runs = {run.number: run for run in Run.objects.filter(day=line.day).order_by("number")}
    week = Week.of(line.day)
    whose = {"party": line.party.code} if request.actor.is_staff else None
    context = {
        "title": subject(line.product, line.kind),
        "line": line,
        "first_run": runs[line.since],
        "last_run": runs[line.until - 1 if line.until else len(runs)],
        "replaced_by": runs.get(line.until or 0),
        "beside": Line.objects.filter(party=line.party, day=line.day, start=line.start, zone=line.zone, until=None)
        .exclude(pk=line.pk)
        .order_by("product", "kind", "pk")[:30],
        "actions": [
            *line_actions(request, line),
            Action(_("Weekly report"), reverse("settlement-week", args=[week], query=whose)),
        ],
    }
    return render(request, "settlement/line.html", context)
