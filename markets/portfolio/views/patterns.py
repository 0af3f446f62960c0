"""Standing bids: the list, and one set with what it has placed."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Prefetch
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.bidding import doubts
from markets.bidding.market import Market
from markets.bidding.models import reason
from markets.bidding.views import reach
from markets.portfolio import patterns, queries
from markets.portfolio.models import Pattern, Placement
from markets.portfolio.rules import differences
from markets.portfolio.views import common
from portal.access import PARTICIPANTS, TRADERS, Request, allow
from portal.reading import read_table
from portal.rules.markettime import DAY, day_of, label
from portal.scheduling import intake
from portal.web.forms import DayField
from portal.web.pages import bound, day_parameter, form_page, table_download
from qualification.names import group_names


class PatternForm(common.PriceChangeForm):
    field_order = ["name", "weekdays", "source", "file", "change", "unit"]

    name = forms.CharField(label=_("Name"), max_length=60)
    weekdays = common.weekdays_field()
    source = DayField(label=_("Take the bids of this day"), required=False)
    file = forms.FileField(
        label=_("Or take those of a file"), required=False, help_text=_("A table of one day's bids.")
    )


def _market(name: str) -> Market[Any]:
    if not (market := common.with_page(name)).repeats:
        raise Http404
    return market


@allow(PARTICIPANTS, reach=reach)
def pattern_list(request: Request, market: str) -> HttpResponse:
    found = _market(market)
    coming = Placement.objects.filter(day__gt=day_of(request.at)).defer("bids").order_by("day")
    mine = Pattern.objects.filter(market=market).defer("rows").prefetch_related(Prefetch("placements", coming))
    rows = [(one, ", ".join(str(WEEKDAYS_ABBR[n - 1]) for n in one.weekdays)) for one in mine.order_by("name", "pk")]
    page = {"title": _("Standing bids"), "rows": rows, "market": found, "tabs": common.tabs(request, found)}
    return render(request, "markets/portfolio/patterns.html", page)


def _form_page(request: Request, pattern: Pattern, initial: dict[str, Any], **page: Any) -> HttpResponse:
    market, form = _market(pattern.market), bound(request, PatternForm, initial=initial)

    def act(data: dict[str, Any]) -> str:
        rows = None
        if data["file"]:
            rows = patterns.rows_of_table(market, read_table(data["file"].read(), market.layout, partial=True))
        elif data["source"] or not pattern.pk:
            rows = patterns.rows_of_day(market, data["source"] or day_of(request.at), request.actor)
        told = {"name": data["name"], "weekdays": data["weekdays"], "rows": rows, "change": form.price_change}
        with intake.receiving() as at, doubts.asking(form) as sure:
            patterns.save(pattern, **told, sure=sure, by=request.actor, at=at)
        if any(pattern.placements.filter(day__gt=day_of(at)).values_list("refused", flat=True)):
            messages.warning(request, _("Saved, but some of its bids were refused. The table says why."))
        else:
            messages.success(request, _("Saved. The days that are open have their bids."))
        return pattern.get_absolute_url()

    back = reverse("patterns", args=[market.name])
    page["context"] = {"tabs": common.tabs(request, market), **page.get("context", {})}
    return form_page(request, form, act, back=back, template="markets/portfolio/pattern.html", **page)


@allow(TRADERS, reach=reach)
def new_pattern(request: Request, market: str) -> HttpResponse:
    today = day_of(request.at)
    last = queries.last_day_with_bids(_market(market), request.actor.party, today + 2 * DAY)
    initial = {"name": _("Weekdays"), "weekdays": common.EVERY_DAY[:5]}
    initial["source"] = day_parameter(request, last or today, "source")
    intro = _(
        "The portal places these bids when bidding for each day opens, and at once for the days that are open. "
        "Where you bid yourself for a station group, product and direction, it leaves that day's bids to you."
    )
    pattern = Pattern(market=market, rows=[])
    return _form_page(request, pattern, initial, title=_("New standing bids"), intro=intro, submit=_("Save and place"))


@allow(PARTICIPANTS, reach=reach)
def pattern_page(request: Request, market: str, pk: int) -> HttpResponseBase:
    found, pattern = _market(market), get_object_or_404(Pattern, pk=pk, market=market)
    records = patterns.sample(pattern, request.at)
    if form := request.GET.get("export"):
        names = found.layout.names
        spans = (one | {"start": label(one["start"]), "end": label(one["start"] + found.step)} for one in records)
        cells = [[one.get(name) for name in names] for one in spans]
        return table_download(form, slugify(pattern.name) or "bids", names, cells)
    if request.method == "POST":
        request.actor.require(TRADERS)
    groups = group_names()
    placements = pattern.placements.filter(day__gte=day_of(request.at) - 7 * DAY).defer("bids").order_by("-day")
    context = {
        "pattern": pattern,
        "bids": [(one, common.where(found, one.first, groups)) for one in differences([], records, found.step)],
        "placements": [
            (one, common.day_url(found, one.day), [(ref, reason(why)) for ref, why in one.refused.items()])
            for one in placements
        ],
    }
    initial = {"name": pattern.name, "weekdays": pattern.weekdays}
    submit = _("Save and resume") if pattern.paused else _("Save and place")
    return _form_page(request, pattern, initial, title=pattern.name, submit=submit, context=context)


@allow(TRADERS, reach=reach)
@require_POST
def pause(request: Request, market: str, pk: int) -> HttpResponse:
    pattern, withdraw = get_object_or_404(Pattern, pk=pk, market=market), "withdraw" in request.POST
    with intake.receiving() as at:
        patterns.pause(pattern, withdraw=withdraw, by=request.actor, at=at)
    gone = _("Paused. Its bids are withdrawn where the gate is open and you have not changed them.")
    messages.success(request, gone if withdraw else _("Paused. The bids that it has placed still stand."))
    return redirect(pattern)


@allow(TRADERS, reach=reach)
@require_POST
def delete(request: Request, market: str, pk: int) -> HttpResponse:
    patterns.delete(get_object_or_404(Pattern, pk=pk, market=market), by=request.actor, at=request.at)
    messages.success(request, _("Deleted. Any bids that it has left still stand."))
    return redirect("patterns", market)
