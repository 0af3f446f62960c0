"""The pages of units and their prequalification."""

from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.calendar.clock import terms_for
from portal.rules.markettime import day_of
from portal.rules.products import Fcr
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN
from portal.web import charts
from portal.web.pages import Action, bound, form_page, list_page, table_download
from portal.web.tables import NumberColumn, Table
from qualification.cases import evidence
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import after_saving, draft_page, visible
from qualification.units import approved, kind, services
from qualification.units.forms import ChangeForm, ProviderForm, StepTestForm, UnitForm
from qualification.units.models import StepTest, Unit
from qualification.units.rules import steps
from qualification.units.rules.logs import thousandths
from qualification.units.rules.terms import CONSUMPTION, PRODUCTION, PRODUCTS, RESERVES
from qualification.units.services import ANSWERS


class UnitTable(Table):
    code = tables.Column(_("Unit"), linkify=lambda record: reverse("fcr-unit", args=[record["pk"]]))
    party = tables.Column(_("Party"))
    name = tables.Column(_("Name"))
    portfolio = tables.Column(_("Zone and side"))
    rated_mw = NumberColumn(_("Rated, MW"))
    n = NumberColumn(_("FCR-N, MW"))
    d_up = NumberColumn(_("FCR-D up, MW"))
    d_down = NumberColumn(_("FCR-D down, MW"))


@allow(EVERYONE, countries=[SWEDEN])
def unit_list(request: Request) -> HttpResponseBase:
    volumes = approved.on(day_of(request.at)).units
    rows = [
        {"pk": unit.pk, "code": unit.code, "name": unit.name, "rated_mw": unit.rated_mw}
        | {"party": unit.party.name, "portfolio": str(unit.portfolio)}
        | {product.name.lower(): (one := volumes.get((unit.pk, product))) and one.mw for product in Fcr}
        for unit in Unit.objects.select_related("party", "portfolio").order_by("party__name", "code")
    ]
    actions = [Action(_("Add a unit"), reverse("fcr-unit-add"), True)] if request.actor.has(TRADERS) else []
    actions += [Action(_("Add a provider"), reverse("fcr-provider-add"))] if request.actor.has(CASEWORKERS) else []
    return list_page(
        request,
        UnitTable,
        rows,
        title=_("FCR units"),
        intro=_("What each may deliver today, after the cap on central and stepwise control (FCR terms 2.2.3)."),
        empty=_("No unit yet. A provider adds one, and then prequalifies it with a step test."),
        actions=actions,
    )


@allow(CASEWORKERS, countries=[SWEDEN])
def provider_add(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        services.admit(**data, by=request.actor, at=request.at)
        return reverse("parties")

    return form_page(
        request,
        bound(request, ProviderForm),
        act,
        title=_("Add an FCR provider"),
        intro=_("A company that has signed the balance agreement. Its first admin is invited by e-mail."),
        submit=_("Add and invite"),
        done=_("The provider is added, and the invitation is on its way."),
        back=reverse("fcr-units"),
    )


@allow(TRADERS, countries=[SWEDEN])
def unit_add(request: Request) -> HttpResponse:
    return form_page(
        request,
        bound(request, UnitForm),
        lambda data: services.add_unit(**data, by=request.actor, at=request.at).get_absolute_url(),
        title=_("Add a unit or group"),
        submit=_("Add"),
        done=_("The unit is added. Prequalify it for each product that it is to deliver."),
        back=reverse("fcr-units"),
    )


@allow(EVERYONE, countries=[SWEDEN])
def unit_page(request: Request, pk: int) -> HttpResponse:
    unit, today = get_object_or_404(Unit, pk=pk), day_of(request.at)
    volumes = approved.on(today).units
    standing = {case.product: case for case in approved.standing(today).filter(unit=unit).defer("test")}
    context = {
        "title": f"{unit.code}: {unit.name}",
        "unit": unit,
        "products": [(product, standing.get(product), volumes.get((unit.pk, product))) for product in PRODUCTS],
        "cases": visible(request, StepTest.objects.filter(unit=unit)).defer("test").order_by("-pk"),
        "may_edit": request.actor.has(TRADERS),
        "approved": bool(standing),
    }
    return render(request, "fcr/unit.html", context)


@allow(TRADERS, countries=[SWEDEN])
def unit_change(request: Request, pk: int) -> HttpResponse:
    unit = get_object_or_404(Unit, pk=pk)

    def act(data: dict[str, Any]) -> str:
        services.report_change(unit=unit, **data, by=request.actor, at=request.at)
        return unit.get_absolute_url()

    return form_page(
        request,
        bound(request, ChangeForm),
        act,
        title=_("Changed equipment at %(unit)s") % {"unit": unit},
        intro=_("Changed or modernised equipment must be prequalified again (FCR terms 1.1)."),
        submit=_("Tell the TSO"),
        done=_(
            "The TSO has been told, and each product has an open case that awaits a new step test. "
            "The approved volumes stay in the meantime."
        ),
        back=unit.get_absolute_url(),
    )


def _draft(request: Request, unit: Unit, data: dict[str, Any], case: StepTest | None = None) -> StepTest:
    file, answers = data["file"], {name: data[name] for name in ANSWERS}
    product, log = case.product if case else data["product"], (file.name, evidence.read(file)) if file else None
    return services.draft(
        unit=unit, product=product, answers=answers, log=log, case=case, by=request.actor, at=request.at
    )


@allow(TRADERS, countries=[SWEDEN])
def prequalify(request: Request, pk: int) -> HttpResponse:
    unit = get_object_or_404(Unit, pk=pk)
    earlier = StepTest.objects.filter(unit=unit).order_by("-pk").values(*ANSWERS[2:]).first() or {}
    return form_page(
        request,
        bound(request, StepTestForm, initial={**earlier, "product": request.GET.get("product")}),
        lambda data: after_saving(request, _draft(request, unit, data)),
        title=_("Prequalify %(unit)s") % {"unit": unit},
        submit=_("Read the log"),
        back=unit.get_absolute_url(),
        template="fcr/prequalify.html",
        context={
            "reserves": [(name, one, [one.full_hz(way) for way in one.directions]) for name, one in RESERVES.items()],
            "side": unit.portfolio.side,
        },
    )


def _charts(case: StepTest) -> list[dict[str, Any]]:
    test, reserve = case.test, RESERVES[case.product]
    power: list[charts.Point] = [(thousandths(ms), thousandths(kw)) for ms, kw in test["power"]]
    early, full, share = reserve.early_s.newest, reserve.full_s.newest, reserve.early_share.newest
    required: list[charts.Point] = []
    for step in test["steps"]:
        at, base = thousandths(step["at_ms"]), Decimal(step["baseline_mw"])
        rises = (step["direction"] == "up") != (case.unit.portfolio.side == CONSUMPTION)
        mw, end = case.asked_mw if rises else -case.asked_mw, at + int(step["held_s"])
        corners = [(at, 0), (at + early, 0), (at + early, share), (at + full, share), (at + full, 1), (end, 1)]
        required += [*((x, base + part * mw) for x, part in corners), (end, None)]
    series = {str(_("Measured power")): power, str(_("Required for the volume asked")): required}
    deviation = [(thousandths(ms), mhz - 50_000) for ms, mhz in test["hz"]]
    return [
        charts.chart(str(_("Power")), "MW", series, steps=False, from_zero=False),
        charts.chart(str(_("Frequency")), "mHz", {str(_("Deviation from 50 Hz")): deviation}, steps=False),
    ]


@allow(EVERYONE, countries=[SWEDEN])
def case_page(request: Request, pk: int) -> HttpResponse:
    case = get_object_or_404(visible(request, StepTest.objects.select_related("unit__portfolio", "party")), pk=pk)
    day, reserve = day_of(case.received_at or request.at), RESERVES[case.product]
    terms = terms_for(day)
    context: dict[str, Any] = {
        "checks": kind.checks(case, day),
        "files": evidence.files_of(case),
        "early_s": terms[reserve.early_s],
        "full_s": terms[reserve.full_s],
        "percent": 100 * terms[reserve.early_share],
    }
    if case.test:
        context |= {
            "charts": _charts(case),
            "steps": [step | {"at": thousandths(step["at_ms"])} for step in case.test["steps"]],
            "notes": [Refusal(**note) for note in case.test["notes"]],
            "interval": thousandths(case.test["interval_ms"]),
        }
    if request.method == "POST":
        request.actor.require(TRADERS)
    form = bound(request, StepTestForm, initial={name: getattr(case, name) for name in ANSWERS})
    del form.fields["product"]
    return draft_page(
        request, case, form, lambda data: _draft(request, case.unit, data, case), "fcr/step_test.html", context
    )


@allow(EVERYONE, countries=[SWEDEN])
def example(request: Request) -> HttpResponseBase:
    product = request.GET.get("product", Fcr.N)
    if product not in PRODUCTS:
        raise Http404
    side = CONSUMPTION if request.GET.get("side") == CONSUMPTION else PRODUCTION
    rows = steps.example_test(product, side, Decimal("5.05"), 30 if product == Fcr.N else 4)
    return table_download("csv", f"step-test-{product.replace(' ', '-')}", ["time", "hz", "power"], rows)
