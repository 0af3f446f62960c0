"""The reported structure, and the inputs that are still missing."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from markets.settling import FINAL_AFTER
from portal.access import EVERYONE, Request, allow
from portal.calendar.clock import first_day, terms_for
from portal.imports import may_import
from portal.rules.markettime import DAY, day_of, days
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from portal.text.wording import sentence
from portal.web.forms import DayField, choices
from portal.web.pages import Action, bound, day_parameter, form_page, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from settlement.imbalance.checks import REPORTERS
from settlement.imbalance.gaps import gaps
from settlement.imbalance.models import TYPES, Responsibility
from settlement.imbalance.views import common
from settlement.models import latest_run
from settlement.runs import unsettled_changes


class StructureTable(Table):
    party = tables.Column(_("BRP"))
    retailer = tables.Column(_("Retailer"))
    grid_area = tables.Column(_("Grid area"))
    zone = tables.Column(_("Zone"))
    type = tables.Column(_("Responsible for"))
    valid_from = TimeColumn(_("First day"))
    valid_until = TimeColumn(_("First day without"))
    id = tables.Column("", orderable=False, exclude_from_export=True)

    def render_id(self, value: int) -> str:
        if not self.request.actor.has(REPORTERS):
            return ""
        return format_html('<a href="{}">{}</a>', reverse("structure-end", args=[value]), _("Change the end"))


class StructureFilter(django_filters.FilterSet):
    retailer = django_filters.CharFilter(label=_("Retailer"), lookup_expr="icontains")
    grid_area = django_filters.CharFilter(label=_("Grid area"), lookup_expr="icontains")
    zone = django_filters.ChoiceFilter(label=_("Zone"), choices=choices(ZONES))


@allow(EVERYONE, countries=BOTH)
def structure_list(request: Request) -> HttpResponseBase:
    actions = common.import_actions(request, "structure")
    if request.actor.has(REPORTERS):
        actions.append(Action(_("Add a responsibility"), reverse("structure-new"), primary=True))
    return list_page(
        request,
        StructureTable,
        Responsibility.objects.select_related("party").order_by("zone", "grid_area", "retailer", "type", "valid_from"),
        title=_("Structure"),
        intro=_("Whom a BRP answers for, and where (Art. 91(2)). Settlement waits for the metering of each row."),
        empty=_("Nothing is reported, so metering can only be given as a zone's total."),
        filters=StructureFilter,
        actions=actions,
        template="imbalance/list.html",
        context=common.frame(request, "structure"),
    )


class EndForm(forms.Form):
    valid_until = DayField(label=_("First day without"), required=False, help_text=_("Leave it empty for no end."))


class StructureForm(EndForm):
    brp = forms.ChoiceField(label=_("BRP"))
    retailer = forms.CharField(label=_("Retailer"), max_length=60, help_text=_("Or the producer or grid company."))
    grid_area = forms.CharField(label=_("Grid area"), max_length=40)
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    type = forms.ChoiceField(label=_("Responsible for"), choices=list(TYPES.items()))
    valid_from = DayField(label=_("First day"))
    field_order = ["brp", "retailer", "grid_area", "zone", "type", "valid_from"]


@allow(REPORTERS, countries=BOTH)
def new_responsibility(request: Request) -> HttpResponse:
    form = bound(request, StructureForm, initial={"valid_from": day_of(request.at) + DAY})
    field: Any = form.fields["brp"]
    field.choices = [(party.code, party.name) for party in common.brps(request)]
    return form_page(
        request,
        form,
        lambda data: common.send_row(request, "structure", data),
        title=_("Add a responsibility"),
        submit=_("Report"),
        done=_("The responsibility is reported."),
        back=reverse("structure"),
    )


@allow(REPORTERS, countries=BOTH)
def end_responsibility(request: Request, pk: int) -> HttpResponse:
    held = get_object_or_404(Responsibility.objects.all(), pk=pk)
    row = {name: getattr(held, name) for name in ("retailer", "grid_area", "zone", "type", "valid_from")}
    return form_page(
        request,
        bound(request, EndForm, initial={"valid_until": held.valid_until}),
        lambda data: common.send_row(request, "structure", row | data | {"brp": held.party.code}),
        title=f"{held.retailer}, {held.grid_area}: {TYPES[held.type]}",
        intro=_("It starts on %(day)s. To remove it, end it on that day.") % {"day": held.valid_from},
        submit=_("Report"),
        done=_("The end is reported."),
        back=reverse("structure"),
    )


class GapTable(Table):
    day = TimeColumn(_("Day"))
    what = tables.Column(_("Missing"), linkify=lambda record: record["url"])
    party = tables.Column(_("BRP"))
    zone = tables.Column(_("Zone"))
    sender = tables.Column(_("From"))
    quarters = NumberColumn(_("Quarters"))
    last_day = TimeColumn(_("Last day for updates"))


@allow(EVERYONE, countries=BOTH)
def missing_inputs(request: Request) -> HttpResponseBase:
    last = day_parameter(request, day_of(request.at) - DAY)
    first = last - terms_for(last)[FINAL_AFTER]
    parties = {party.pk: party for party in common.brps(request)}
    shown = days(max(first, first_day()), last)
    rows = [
        vars(gap)
        | {
            "party": parties.get(gap.party_id or 0),
            "last_day": day + terms_for(day)[FINAL_AFTER],
            "url": reverse("import", args=[gap.kind]) if may_import(request.actor, gap.kind) else None,
        }
        for day in shown
        for gap in gaps(day, parties.keys())
    ]
    # A run also knows what waits for staff or for a market, which no table of this page mends.
    lacking = {row["day"] for row in rows}
    for day in shown:
        if day not in lacking and (run := latest_run(day)) and not unsettled_changes(day, run):
            rows += [
                {"day": day, "what": sentence(item.message, item.args), "url": run.get_absolute_url()}
                | {"party": parties.get(item.party_id or 0), "last_day": day + terms_for(day)[FINAL_AFTER]}
                for item in run.missing_for(parties)
            ]
    lacking = {row["day"] for row in rows}
    return list_page(
        request,
        GapTable,
        rows,
        title=_("Missing inputs"),
        intro=_("The two weeks up to the chosen day. A missing input holds back only the lines that need it."),
        empty=_("Nothing is missing."),
        actions=common.import_actions(request, "metering", "area-exchange"),
        template="imbalance/missing.html",
        context=common.frame(request, "missing-inputs", day=last, days=[(day, day in lacking) for day in shown]),
    )
