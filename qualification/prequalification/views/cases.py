"""Prequalification cases, with the test log drawn against what is required."""

from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.products import Direction
from portal.rules.refusals import Refusal
from portal.templatetags.portal import badge
from portal.web import charts
from portal.web.forms import ReasonField, choices, words
from portal.web.pages import Action, bound, download, form_page, list_page
from portal.web.tables import NumberColumn, StatusColumn, SubjectColumn, Table, TimeColumn
from qualification.cases import evidence
from qualification.cases.models import OPEN, TONES, State
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import draft_page, posted_number, visible
from qualification.models import valid_on
from qualification.prequalification import reassessment, requirements, services
from qualification.prequalification.kind import largest_period
from qualification.prequalification.models import Prequalification
from qualification.prequalification.rules.logs import example_log
from qualification.prequalification.rules.standards import STANDARDS
from qualification.resources.forms import mw_field
from qualification.resources.models import RegulatingObject
from qualification.resources.rules.conditions import GROUP_MOST
from qualification.resources.views.resources import TABBED


def product_field(party: Organisation, *, flexible: bool) -> forms.ChoiceField:
    assert party.tso is not None
    own = {product: standard for product, standard in STANDARDS.items() if standard.country == party.tso.country}
    return forms.ChoiceField(
        label=_("Product"), choices=choices(product for product in own if own[product].flexible or not flexible)
    )


class CaseForm(forms.Form):
    mw = mw_field(_("Volume, MW"))
    file = forms.FileField(
        label=_("Test log"),
        required=False,
        help_text=_("CSV or XLSX with the columns time, set_point and measured (MW), at most 10 s apart. Up to 10 MB."),
    )
    description = ReasonField(
        label=_("Description"), required=False, help_text=_("The equipment, and anything else that staff should know.")
    )


class PrequalificationTable(Table):
    subject = SubjectColumn(_("Object, product and direction"), linkify=True)
    party = tables.Column()
    state = StatusColumn(tones=TONES)
    asked_mw = NumberColumn(_("Asked, MW"))
    supported_mw = NumberColumn(_("Log supports, MW"))
    mw = NumberColumn(_("Approved, MW"))
    valid_from = TimeColumn()
    valid_until = TimeColumn()
    reassess_on = TimeColumn()
    cause = tables.Column()

    def render_state(self, record: Prequalification) -> str:
        if record.valid_until and record.valid_until <= day_of(self.request.at):
            return badge(_("Expired"), "bad") if record.reassess_on else badge(_("Ended"))
        return badge(record.get_state_display(), record.tone)

    def render_mw(self, record: Prequalification, value: Decimal, column: NumberColumn) -> str:
        return column.render(value) if record.state == State.APPROVED else "—"

    def value_mw(self, record: Prequalification, value: Decimal) -> Decimal | None:
        return value if record.state == State.APPROVED else None

    def value_state(self, value: str) -> str:
        return value


class PrequalificationFilter(django_filters.FilterSet):
    name = django_filters.CharFilter("object__name", "icontains", label=_("Object"))
    product = django_filters.ChoiceFilter(choices=lambda: choices(STANDARDS), label=_("Product"))
    state = django_filters.ChoiceFilter(choices=State.choices, label=_("State"))
    due = django_filters.BooleanFilter(
        label=_("Reassessment is near or due"), method="near", widget=forms.CheckboxInput
    )

    def near(self, cases: QuerySet[Prequalification], name: str, value: bool) -> QuerySet[Prequalification]:
        return cases.filter(pk__in=reassessment.due(day_of(self.request.at))) if value else cases


@allow(EVERYONE)
def case_list(request: Request) -> HttpResponseBase:
    actions = [
        Action(_("Volume caps"), reverse("caps")),
        Action(_("Further requirements"), reverse("further-requirements")),
    ]
    if request.actor.has(TRADERS):
        actions.append(Action(_("Submit in bulk"), reverse("prequalify-groups")))
    if request.actor.has(CASEWORKERS):
        actions.append(Action(_("Decide prequalifications in bulk"), reverse("prequalify-approve")))
    return list_page(
        request,
        PrequalificationTable,
        visible(request, Prequalification.objects.select_related("party").defer("test", "letter")).order_by("-pk"),
        filters=PrequalificationFilter,
        title=_("Prequalification"),
        empty=_("No case matches. A provider starts one from the page of a regulating object."),
        actions=actions,
        template=TABBED,
    )


def _attach(request: Request, case: Prequalification, upload: Any) -> None:
    if upload:
        services.attach_log(case=case, name=upload.name, content=evidence.read(upload), by=request.actor, at=request.at)


@allow(TRADERS)
def start(request: Request, pk: int) -> HttpResponse:
    unit = get_object_or_404(RegulatingObject, pk=pk)
    initial: dict[str, Any] = {"product": "mFRR"}
    if period := largest_period(unit, Direction.UP, day_of(request.at)):
        mw = period.up_mw or period.down_mw
        initial["mw"] = min(mw, unit.limit_mw or GROUP_MOST.newest) if unit.flexible else mw
        initial["direction"] = Direction.UP if period.up_mw else Direction.DOWN
    form = bound(request, CaseForm, initial=initial | request.GET.dict())
    form.fields["product"] = product_field(request.actor.party, flexible=unit.flexible)
    form.fields["direction"] = forms.ChoiceField(label=_("Direction"), choices=words(Direction))
    form.order_fields(["product", "direction"])

    @transaction.atomic
    def act(data: dict[str, Any]) -> str:
        upload = data.pop("file")
        case = services.start(unit=unit, **data, by=request.actor, at=request.at)
        _attach(request, case, upload)
        return case.get_absolute_url()

    return form_page(
        request,
        form,
        act,
        title=_("Prequalify %(object)s") % {"object": unit},
        intro=_("Log a step test: rest, order the whole volume, hold it past the activation time, and return."),
        submit=_("Save the draft"),
        done=_("The draft is saved. Look it over, then submit it."),
        back=unit.get_absolute_url(),
        context={"actions": [Action(_("Example log, CSV"), reverse("example-log"))]},
    )


def _test(case: Prequalification) -> dict[str, Any]:
    curves = {gettext(name): [(Decimal(x), Decimal(y)) for x, y in points] for name, points in case.test["curves"]}
    return {
        "chart": charts.chart(gettext("The test log against the required response"), "MW", curves, steps=False),
        "figures": case.test["figures"],
        "findings": [Refusal(*finding) for finding in case.test["findings"]],
    }


@allow(EVERYONE)
def detail(request: Request, pk: int) -> HttpResponse:
    case = get_object_or_404(visible(request, Prequalification.objects.select_related("object", "party")), pk=pk)
    today: date = day_of(request.at)
    form = bound(request, CaseForm, initial={"mw": case.asked_mw, "description": case.description})
    context = {
        "test": _test(case) if case.test else None,
        "files": list(evidence.files_of(case)),
        "dispensations": list(case.object.dispensations.filter(valid_on(today), product=case.product)),
        "further": case.requirements if case.state not in OPEN else requirements.in_force(case.product),
        "expired": case.valid_until and case.valid_until <= today,
    }

    @transaction.atomic
    def save(data: dict[str, Any]) -> None:
        services.amend(case=case, mw=data["mw"], description=data["description"], by=request.actor, at=request.at)
        _attach(request, case, data["file"])
        if seen := posted_number(request, "seen"):
            requirements.confirm(case=case, seen=seen, by=request.actor, at=request.at)

    return draft_page(request, case, form, save, "qualification/prequalification.html", context)


@allow(EVERYONE)
def example(request: Request) -> HttpResponseBase:
    samples = example_log(Decimal(10), Decimal(20), delay_s=150, ramp_s=600)
    return download(services.log_csv(samples), "example-mfrr-up.csv")
