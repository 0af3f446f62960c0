"""The settlement between TSOs in the browser."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import Max, Min, Q, QuerySet, Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import STAFF, Request, allow
from portal.imports import IMPORTERS
from portal.models import Role
from portal.rules.markettime import DAY, Week, day_of, label
from portal.templatetags.portal import eur
from portal.text.wording import citation, editable
from portal.web.pages import Action, list_page
from portal.web.tables import ArticleColumn, DayFilter, NumberColumn, Table, TimeColumn
from settlement.reports.weeks import picker, week_parameter, weeks_between
from settlement.tso import register, runs, statements
from settlement.tso.models import KINDS, PROCESSES, Change, Line, Run, SharingKey, Volume, Zone
from settlement.tso.rules import tables as layouts
from settlement.tso.rules.exchange import CONGESTION
from settlement.tso.rules.money import cite
from settlement.tso.rules.volumes import ARTICLES

_INPUTS = (layouts.EXCHANGES, layouts.VALUES, layouts.ADJUSTMENTS)


def _weeks() -> list[Week]:
    return weeks_between(**Run.objects.aggregate(first=Min("day"), last=Max("day")))


@allow(STAFF)
def latest(request: Request) -> HttpResponse:
    week = week_parameter(request, next(iter(_weeks()), Week.of(day_of(request.at) - DAY)))
    query = {"tso": request.GET["tso"]} if request.GET.get("tso") else None
    return redirect(reverse("tso-week", args=[week], query=query))


@allow(STAFF)
def week_page(request: Request, week: Week) -> HttpResponse:
    statement = statements.chosen(week, request.GET.get("tso"))
    may_settle = request.actor.has({Role.SETTLEMENT})
    changed = set(Change.objects.filter(day__in=week.days).values_list("day", flat=True))
    history = list(Run.objects.filter(day__in=week.days).order_by("number"))
    days = statement.days()
    for day in days:
        day["earlier"] = [other for other in history if other.day == day["day"] and other != day["run"]]
        day["unsettled"] = day["day"] in changed
    title = _("Statement for %(tso)s, %(week)s") if statement.tso else _("Between TSOs %(week)s")
    context = {
        "title": title % {"tso": statement.tso, "week": week},
        "statement": statement,
        "days": days,
        "components": statements.COMPONENTS.values(),
        "processes": PROCESSES.values(),
        "may_settle": may_settle,
        "importers": [IMPORTERS[layout.kind] for layout in _INPUTS] if may_settle else [],
        "kept": {"tso": statement.tso} if statement.tso else {},
    }
    return render(request, "settlement/tso/week.html", context | picker(week, _weeks()))


@allow(Role.SETTLEMENT)
@require_POST
def settle_now(request: Request, week: Week) -> HttpResponse:
    if stored := runs.settle_week(week=week, by=request.actor, at=request.at):
        messages.success(request, _("New runs: %(runs)s.") % {"runs": ", ".join(map(str, stored))})
    else:
        messages.info(request, _("%(day)s was computed again, and nothing has changed.") % {"day": week})
    return redirect("tso-week", week)


class FlowTable(Table):
    start = TimeColumn()
    process = tables.Column()
    from_zone = tables.Column()
    to_zone = tables.Column()

    def render_start(self, value: Any) -> str:
        """An aFRR cycle is some seconds long."""
        return f"{label(value)} +{value.second} s" if value.second else label(value)

    def value_start(self, value: Any) -> Any:
        return value


class LineTable(FlowTable):
    tso = tables.Column()
    kind = tables.Column()
    quantity = NumberColumn(_("MWh"))
    price = NumberColumn(_("× EUR/MWh"), places=2)
    factor = NumberColumn(_("× share"))
    amount = NumberColumn(_("= EUR"), places=2)
    article = ArticleColumn()
    working = tables.Column(_("Netting's steps"), orderable=False, attrs={"td": {"class": "help"}})

    def render_working(self, value: dict[str, str]) -> str:
        text = _(
            "%(imported)s MWh in, %(exported)s out. Initial price %(price)s, opportunity cost %(cost)s, "
            "initial rent %(rent)s."
        )
        return text % {name: editable(figure) for name, figure in value.items()}


class VolumeTable(FlowTable):
    mwh = NumberColumn(_("MWh"))
    from_price = NumberColumn(_("Export price, EUR/MWh"), places=2)
    to_price = NumberColumn(_("Import price, EUR/MWh"), places=2)
    income = NumberColumn(_("Congestion income, EUR"), places=2)
    imported = tables.Column(_("Source"))
    article = tables.Column(_("Article"), accessor="pk", orderable=False)

    def render_imported(self, value: bool) -> str:
        return str(_("Imported") if value else _("The portal's activation"))

    def render_article(self, record: Volume) -> str:
        return citation(cite(ARTICLES[record.process]))


class FlowFilter(django_filters.FilterSet):
    day = DayFilter("run__day", label=_("Day"))
    process = django_filters.ChoiceFilter(choices=list(PROCESSES.items()), label=_("Process"))
    from_zone = django_filters.CharFilter(lookup_expr="iexact", label=_("From zone"))
    to_zone = django_filters.CharFilter(lookup_expr="iexact", label=_("To zone"))


class LineFilter(FlowFilter):
    tso = django_filters.CharFilter(label=_("TSO or owner"))
    kind = django_filters.ChoiceFilter(
        choices=[*KINDS.items(), ("energy", _("All but congestion income"))], label=_("Kind"), method="of_kind"
    )

    def of_kind(self, lines: QuerySet[Line], name: str, kind: str) -> QuerySet[Line]:
        return lines.filter(~Q(kind=CONGESTION) if kind == "energy" else Q(kind=kind))


def _line_page(request: Request, lines: QuerySet[Line], week: Week, title: str) -> HttpResponseBase:
    shown = LineFilter(request.GET, queryset=lines)
    total = shown.qs.aggregate(sum=Sum("amount"))["sum"] if shown.is_valid() else None
    intro = _(
        "These lines sum to EUR %(amount)s. A positive amount is paid to the TSO or owner. "
        "Congestion income and netting can be a cent or so off their product, so that each period sums to zero."
    )
    return list_page(
        request,
        LineTable,
        lines,
        filters=LineFilter,
        title=title,
        intro=intro % {"amount": eur(total or 0)},
        empty=_("No line matches."),
        actions=[Action(_("Back to the week"), reverse("tso-week", args=[week]))],
    )


@allow(STAFF)
def line_list(request: Request, week: Week) -> HttpResponseBase:
    return _line_page(
        request, statements.Statement(week).lines(), week, _("Lines between TSOs %(week)s") % {"week": week}
    )


@allow(STAFF)
def run_page(request: Request, pk: int) -> HttpResponseBase:
    run = get_object_or_404(Run, pk=pk)
    lines = Line.objects.filter(run=run).order_by("start", "pk")
    return _line_page(request, lines, Week.of(run.day), _("Run %(run)s between TSOs") % {"run": run})


@allow(STAFF)
def volume_list(request: Request, week: Week) -> HttpResponseBase:
    return list_page(
        request,
        VolumeTable,
        statements.Statement(week).volumes(),
        filters=FlowFilter,
        title=_("Volumes over the borders %(week)s") % {"week": week},
        empty=_("No volume matches."),
        actions=[Action(_("Back to the week"), reverse("tso-week", args=[week]))],
    )


class KeyTable(Table):
    from_zone = tables.Column(_("Zone"))
    to_zone = tables.Column(_("Other zone"))
    valid_from = TimeColumn()
    interconnector = tables.Column()
    owner = tables.Column()
    share = NumberColumn()
    reason = tables.Column()


@allow(STAFF)
def register_page(request: Request) -> HttpResponseBase:
    today = day_of(request.at)
    zones: dict[str, list[str]] = {}
    for zone, tso in register.tsos_on(today).items():
        zones.setdefault(tso, []).append(zone)
    actions = [
        Action(_("Import zones"), reverse("import", args=[layouts.ZONES.kind])),
        Action(_("Import sharing keys"), reverse("import", args=[layouts.KEYS.kind]), primary=True),
    ]
    return list_page(
        request,
        KeyTable,
        SharingKey.objects.order_by("from_zone", "to_zone", "-valid_from", "pk"),
        title=_("Sharing keys and zones"),
        intro=_("A border's congestion income is shared equally by its two TSOs, unless it has a key here."),
        empty=_("No border has a key of its own."),
        actions=actions if request.actor.has({Role.SETTLEMENT}) else [],
        template="settlement/tso/register.html",
        context={"zones": sorted(zones.items()), "coming": Zone.objects.filter(valid_from__gt=today)},
    )
