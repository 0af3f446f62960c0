"""The borders, by day."""

from dataclasses import replace
from datetime import date
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.prices.models import Border
from markets.prices.rules.borders import BORDERS
from portal import imports, reading
from portal.access import ANY_AGENT, Request, allow, public
from portal.models import Role
from portal.rules.markettime import DAY, QUARTER, day_of, day_period
from portal.rules.refusals import Refused
from portal.rules.zones import ZONES
from portal.text.figures import with_figures
from portal.text.wording import describe
from portal.web.forms import NumberField, QuarterField, choices
from portal.web.pages import Action, bound, day_parameter, form_page, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn


class BorderTable(Table):
    from_zone = tables.Column(_("From"))
    to_zone = tables.Column(_("To"))
    start = TimeColumn(_("Start"))
    end = TimeColumn(_("End"))
    ntc = NumberColumn(_("NTC, MW"))
    atc = NumberColumn(_("ATC, MW"))
    cost = NumberColumn(_("Cost, EUR/MW/h"), places=2)


def _spans(day: date) -> list[dict[str, Any]]:
    """Quarters that follow each other with the same figures make one row."""
    period, names = day_period(day), ("from_zone", "to_zone", "ntc", "atc", "cost", "energy_only")
    rows = Border.objects.filter(start__gte=period.start, start__lt=period.end).order_by(
        "from_zone", "to_zone", "start"
    )
    spans: list[dict[str, Any]] = []
    for row in rows.values("start", *names):
        if not (spans and spans[-1]["end"] == row["start"] and all(spans[-1][name] == row[name] for name in names)):
            spans.append(dict(row))
        spans[-1]["end"] = row["start"] + QUARTER
    # Such a figure has not applied to anything.
    return [span | {"ntc": None, "cost": None} if span["energy_only"] else span for span in spans]


@public
def borders(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at) + DAY)
    actions = [
        Action(_("Import borders"), reverse("import", args=["borders"])),
        Action(_("Set a border"), f"{reverse('border-set')}?day={day}", primary=True),
    ]
    spans = _spans(day)
    intro = str(
        with_figures(
            _(
                "Reserves may use {capacity.border_share:%} of a border's NTC, "
                "or {capacity.border_share_raised:%} where demand is not met otherwise (Art. 14(3))."
            )
        )
    )
    if any(span["energy_only"] for span in spans):
        intro += " " + str(
            _("A row without an NTC was set after the capacity auctions, and holds for balancing energy only.")
        )
    return list_page(
        request,
        BorderTable,
        spans,
        title=_("Borders"),
        intro=intro,
        empty=_("No border is open on this day, so each zone must cover its own demand."),
        actions=actions if request.actor and request.actor.has({Role.MARKET}) else [],
        template="markets/prices/day.html",
        context={"day": day},
    )


class BorderForm(forms.Form):
    origin = forms.ChoiceField(label=_("From zone"), choices=choices(ZONES))
    to = forms.ChoiceField(label=_("To zone"), choices=choices(ZONES))
    start = QuarterField(label=_("Start"))
    end = QuarterField(label=_("End"))
    ntc = NumberField(label=_("NTC, MW"))
    atc = NumberField(label=_("ATC, MW"), help_text=_("What is left for balancing energy."))
    cost = NumberField(label=_("Cost, EUR per MW and hour"))


@allow(Role.MARKET, agents=ANY_AGENT)
def set_border(request: Request) -> HttpResponse:
    period = day_period(day_parameter(request, day_of(request.at) + 2 * DAY))

    def act(data: dict[str, Any]) -> str:
        data["from"] = data.pop("origin")
        try:
            table = reading.read_records([data], BORDERS)
            stored = imports.take(importer=imports.IMPORTERS["borders"], table=table, by=request.actor, at=request.at)
        except Refused as refused:
            raise Refused(*(replace(refusal, row=None) for refusal in refused.refusals)) from None
        for warning in stored.warnings:
            messages.warning(request, describe(warning, with_row=False))
        return stored.url

    return form_page(
        request,
        bound(request, BorderForm, initial={"start": period.start, "end": period.end}),
        act,
        title=_("Set a border"),
        intro=_("One way of a border. It replaces what was set for the same quarters."),
        submit=_("Save and publish"),
        done=_("The border is set."),
        back=reverse("borders"),
    )
