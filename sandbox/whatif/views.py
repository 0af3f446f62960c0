"""The page on which a sandbox's staff try another figure."""

from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.http import Http404, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.activation.energy.rules.deductions import NON_DELIVERY_FACTOR
from portal.access import STAFF, Request, allow
from portal.background.views import has_many_parties, in_background
from portal.calendar.clock import terms_for
from portal.rules.editions import FIGURES, Figure
from portal.rules.markettime import DAY, HOUR, QUARTER, Week, day_of
from portal.text import figures
from portal.text.wording import citation
from portal.web.forms import NumberField, choices
from portal.web.pages import table_download
from sandbox.whatif import trial
from settlement.models import reported_runs
from settlement.reports.figures import subject
from settlement.reports.weeks import settled_weeks

MINUTE = timedelta(minutes=1)
UNITS = {DAY: _("days"), HOUR: _("hours"), MINUTE: _("minutes")}


def _unit(figure: Figure[Any]) -> timedelta | None:
    """A length of time is typed in the largest unit that its own value fills."""
    if not isinstance(figure.newest, timedelta):
        return None
    return next((unit for unit in UNITS if not figure.newest % unit), MINUTE)


def _name(figure: Figure[Any]) -> str:
    args = {"figure": gettext(figure.label), "value": figures.shown(figure, figure.newest)}
    args["article"] = citation(figure.article)
    if unit := _unit(figure):
        return gettext("%(figure)s, in %(unit)s: %(value)s (%(article)s)") % (args | {"unit": UNITS[unit]})
    return gettext("%(figure)s: %(value)s (%(article)s)") % args


class TrialForm(forms.Form):
    week = forms.TypedChoiceField(label=_("Week"), coerce=Week.parse)
    figure = forms.TypedChoiceField(label=_("Figure"), coerce=FIGURES.__getitem__)
    value = NumberField(label=_("New value"), min_value=Decimal(0), max_value=Decimal(1000), decimal_places=3)

    def __init__(self, *args: Any, weeks: list[Week], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: Any = self.fields
        fields["week"].choices = choices(weeks)
        fields["figure"].choices = [(figure.key, _name(figure)) for figure in trial.changeable()]

    def clean_value(self) -> object:
        figure, value = self.cleaned_data.get("figure"), self.cleaned_data["value"]
        if figure is None or isinstance(figure.newest, Decimal):
            return value
        if value % 1:
            raise forms.ValidationError(_("Enter a whole number."))
        if (unit := _unit(figure)) is None:
            return int(value)
        if figure.key.endswith("period") and int(value) * unit not in (QUARTER, HOUR):
            raise forms.ValidationError(_("A period is 15 or 60 minutes."))
        return int(value) * unit


def _grouped(found: dict[trial.Account, trial.Amounts], name: Callable[[trial.Account], str]) -> list[Any]:
    """Those that move, with the largest gain first."""
    names = {account: name(account) for account in found}
    rows = [(one, trial.total(found[key] for key in found if names[key] == one)) for one in sorted({*names.values()})]
    return sorted((row for row in rows if row[1].gain), key=lambda row: -row[1].gain)


@allow(STAFF)
@in_background(_("What if"), when=lambda request: "figure" in request.GET and has_many_parties(request))
def what_if(request: Request) -> HttpResponseBase:
    if not (request.installation and request.installation.sandbox):
        raise Http404
    weeks, today = settled_weeks(), day_of(request.at)
    last_whole = next((week for week in weeks if week.sunday < today), weeks[0] if weeks else None)
    initial = {"week": last_whole, "figure": NON_DELIVERY_FACTOR.key, "value": 10}
    form = TrialForm(request.GET if "figure" in request.GET else None, weeks=weeks, initial=initial)
    context = {"title": _("What if"), "form": form, "weeks": weeks}
    if not form.is_valid():
        return render(request, "sandbox/whatif.html", context, status=400 if form.errors else 200)
    week, figure, value = (form.cleaned_data[name] for name in ("week", "figure", "value"))
    days, parties = sorted(reported_runs(week.days)), request.actor.participants().in_bulk()
    found = trial.settle(days, figure, value, parties.keys())
    by_party = _grouped(found, lambda account: f"{parties[account.party_id]} ({parties[account.party_id].code})")
    if export := request.GET.get("export"):
        header = [_("Party"), _("Under the terms, EUR"), _("With the new value, EUR"), _("Gain, EUR")]
        body = [(name, one.as_written, one.supposed, one.gain) for name, one in by_party]
        return table_download(export, f"what-if-{week}", list(map(str, header)), body)
    moved = [one.gain for _name, one in by_party]
    context |= {
        "label": gettext(figure.label),
        "written": dict.fromkeys(figures.shown(figure, terms_for(day)[figure]) for day in days),
        "supposed": figures.shown(figure, value),
        "days": days,
        "by_party": by_party,
        "by_subject": _grouped(found, lambda account: subject(account.product, account.kind)),
        "gained": sum(gain for gain in moved if gain > 0),
        "lost": -sum(gain for gain in moved if gain < 0),
        "tso": -sum(moved),
        "unmoved": len({account.party_id for account in found}) - len(by_party),
    }
    return render(request, "sandbox/whatif.html", context)
