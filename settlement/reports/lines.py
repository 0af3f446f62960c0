"""The lines behind a total, and the page that explains one line."""

from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet, Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.rules.markettime import Week
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from portal.text.wording import word
from portal.web.forms import choices, words
from portal.web.pages import Action, list_page
from portal.web.tables import ArticleColumn, DayFilter, NumberColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn, group_choices
from settlement.disputes.services import MOST_LINES
from settlement.disputes.views import line_actions
from settlement.models import KINDS, Line, Run
from settlement.reports.figures import LINE_ORDER, Report, chosen_party, subject
from settlement.revenue import queries as revenue
from settlement.revenue.forms import ALL, RevenueForm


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
        if value in (record.bid, record.station_group):
            return ""
        return word(value) if record.kind == "fee" else value  # any other source is a name that someone chose

    def value_source(self, value: str) -> str:
        return value


class ChoosingTable(LineTable):
    """For those who may dispute."""

    choose = tables.Column(_("Choose"), accessor="pk", orderable=False, exclude_from_export=True)

    class Meta(Table.Meta):
        sequence = ("choose", "...")

    def render_choose(self, value: int) -> str:
        box = '<input type="checkbox" form="chosen-lines" name="lines" value="{}" aria-label="{}">'
        return format_html(box, value, gettext("Choose line %(id)s") % {"id": value})


class LineFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Day"))
    station_group = django_filters.ChoiceFilter(choices=group_choices, label=_("Station group"))
    zone = django_filters.ChoiceFilter(choices=choices(ZONES), label=_("Zone"))
    product = django_filters.CharFilter(lookup_expr="iexact", label=_("Product"))
    direction = django_filters.ChoiceFilter(choices=[("up", _("up")), ("down", _("down"))], label=_("Direction"))
    kind = django_filters.ChoiceFilter(choices=list(KINDS.items()), label=_("Kind"))
    sign = django_filters.ChoiceFilter(
        choices=[("paid", _("Paid by the TSO")), ("charged", _("Charged by the TSO"))],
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
    filters = LineFilter(request.GET, queryset=lines)
    whose = {"party": party.code} if party and request.actor.is_staff else None
    return _list(
        request,
        lines,
        filters.qs,
        {"report": report, "amount": _sum(report, filters)},
        filters=LineFilter,
        title=_("Settlement lines %(week)s") % {"week": week},
        actions=[Action(_("Weekly report"), reverse("settlement-week", args=[week], query=whose))],
        is_log=party is None,
    )


class LinesForm(RevenueForm):
    zone = forms.ChoiceField(label=_("Zone"), choices=[ALL, *choices(ZONES)], required=False)
    direction = forms.ChoiceField(label=_("Direction"), choices=[ALL, *words(Direction)], required=False)
    bid = forms.CharField(label=_("Bid"), max_length=60, required=False)


@allow(EVERYONE, countries=BOTH)
def lines_in_range(request: Request) -> HttpResponseBase:
    """Each day as last settled, so that the lines add up to the revenue."""
    form, lines, amount = LinesForm(request), Line.objects.none(), ZERO
    if form.is_valid():
        finer = {name: value for name in ("zone", "direction", "bid") if (value := form.cleaned_data[name])}
        lines = Line.objects.filter(day__range=form.days.ends, until=None, **form.wanted, **finer)
        if finer:
            amount = lines.aggregate(sum=Sum("amount"))["sum"] or ZERO
        else:
            amount = sum(revenue.amounts(form.days, form.wanted).values(), ZERO)
    lines = lines.prefetch_related("party").order_by("day", *LINE_ORDER)
    return _list(request, lines, lines, {"form": form, "amount": amount}, title=_("Settlement lines"), is_log=True)


def _list(
    request: Request, lines: QuerySet[Line], matching: QuerySet[Line], context: dict[str, Any], **page: Any
) -> HttpResponseBase:
    def all_ids() -> list[int]:
        ids = list(matching.prefetch_related(None).values_list("pk", flat=True)[: MOST_LINES + 1])
        return ids if len(ids) <= MOST_LINES else []

    may_dispute = request.actor.has(TRADERS)
    return list_page(
        request,
        ChoosingTable if may_dispute else LineTable,
        lines,
        empty=_("No line matches. A day is settled at 01:00 the night after."),
        template="settlement/lines.html",
        context=context | {"may_dispute": may_dispute, "all_ids": all_ids},
        **page,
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
