"""Regulating objects: one page gathers an object's resources, approvals, station group and history."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import OuterRef, Subquery
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.reading import text
from portal.rules.markettime import DAY, day_of
from portal.rules.zones import ZONES
from portal.text.figures import with_figures
from portal.web.forms import DayField, ReasonField, choices
from portal.web.pages import Action, Label, bound, form_page, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification import announced
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import posted_number, visible
from qualification.grouping import services as grouping
from qualification.grouping.models import Assignment
from qualification.models import GroupKind, valid_on
from qualification.names import GroupColumn
from qualification.prequalification import reassessment
from qualification.prequalification.rules.standards import NOTICE, dispensable
from qualification.prequalification.views.dispensations import article_field
from qualification.resources import agreements, services
from qualification.resources.forms import CellField, DatedForm, brp_field
from qualification.resources.models import Agreement, ObjectPeriod, RegulatingObject
from qualification.resources.queries import periods_from
from qualification.resources.views.resources import TABBED, provider_actions

SHOWN_RESOURCES = 20
TOUCHING = "qualification/object_change.html"


class ObjectTable(Table):
    object = tables.Column(_("Regulating object"), linkify=True, order_by="object__name")
    party = tables.Column()
    zone = tables.Column()
    kind = tables.Column()
    technology = WordColumn()
    brp = tables.Column()
    points = NumberColumn()
    up_mw = NumberColumn(_("Up, MW"))
    down_mw = NumberColumn(_("Down, MW"))
    group = GroupColumn(_("Station group today"))
    valid_from = TimeColumn()
    valid_until = TimeColumn()


class ObjectFilter(django_filters.FilterSet):
    name = django_filters.CharFilter("object__name", "icontains", label=_("Name"))
    zone = django_filters.ChoiceFilter(choices=choices(ZONES), label=_("Zone"))
    kind = django_filters.ChoiceFilter(choices=GroupKind.choices, label=_("Kind"))


@allow(EVERYONE)
def object_list(request: Request) -> HttpResponseBase:
    today = day_of(request.at)
    group = Assignment.objects.filter(valid_on(today), object=OuterRef("object")).values("group__code")
    periods = ObjectPeriod.objects.exclude(valid_until__lte=today).annotate(group=Subquery(group[:1])).defer("areas")
    actions = provider_actions(request)
    return list_page(
        request,
        ObjectTable,
        periods.select_related("object", "party", "brp").order_by("object__name", "valid_from", "pk"),
        filters=ObjectFilter,
        title=_("Regulating objects"),
        empty=_("No regulating object matches. A provider's objects are made from the resources that it adds."),
        actions=actions and [*actions, Action(_("Submit in bulk"), reverse("prequalify-groups"))],
        template=TABBED,
    )


def _actions(request: Request, unit: RegulatingObject, assigned: bool) -> list[Action]:
    routes: dict[str, Label] = {}
    if request.actor.has(TRADERS):
        routes = {
            "prequalify": _("Prequalify"),
            "object-brp": _("Change the BRP"),
            "object-equipment": _("Report changed equipment"),
            "dispensation-apply": _("Apply for a dispensation"),
            "object-remove": _("Remove"),
        }
    elif request.actor.has(CASEWORKERS):
        routes = {} if assigned else {"assign": _("Assign a station group")}
        routes |= {
            "object-section": _("Set the grid section"),
            "object-dispense": _("Give a dispensation"),
            "object-notice": _("Give notice of reassessment"),
        }
    return [
        Action(label, reverse(route, args=[unit.pk]), route in ("prequalify", "assign"))
        for route, label in routes.items()
    ]


@allow(EVERYONE)
def detail(request: Request, pk: int) -> HttpResponse:
    unit, today = get_object_or_404(RegulatingObject.objects.select_related("party"), pk=pk), day_of(request.at)
    periods = list(unit.periods.select_related("brp").order_by("-valid_from")[:20])
    assignments = list(unit.assignments.select_related("group").order_by("-valid_from"))
    ends = periods[0].valid_until if periods else today
    alive, assigned = (ends or date.max) > today, any(row.valid_until is None for row in assignments)
    resources = unit.resources.exclude(point__valid_until__lte=today).select_related("point").order_by("pk")
    context = {
        "title": unit.name,
        "unit": unit,
        "today": today,
        "alive": alive,
        "ends": ends,
        "announced": [row for row in announced.changes(unit.party, today, unit) if row.object == unit.name],
        "trades": request.actor.has(TRADERS),
        "assigned": assigned,
        "actions": _actions(request, unit, assigned) if alive else [],
        "periods": periods,
        "assignments": assignments,
        "resources": resources[:SHOWN_RESOURCES],
        "resource_count": resources.count(),
        "cases": visible(request, unit.prequalifications.defer("test")).order_by("-pk"),
        "dispensations": unit.dispensations.order_by("-pk"),
        "applications": unit.dispensation_cases.order_by("-pk"),
        "history": audit.timeline(unit),
    }
    return render(request, "qualification/object.html", context)


def _act_on(
    request: Request,
    pk: int,
    service: Callable[..., object],
    fields: Mapping[str, forms.Field],
    verb: Label,
    intro: Label,
    **page: Any,
) -> HttpResponse:
    """A form whose fields are the service's arguments."""
    unit = get_object_or_404(RegulatingObject, pk=pk)
    form = bound(request, forms.Form, initial={"section": unit.grid_section})
    form.fields.update(fields)

    def act(data: dict[str, Any]) -> str:
        service(unit=unit, **data, by=request.actor, at=request.at)
        return unit.get_absolute_url()

    page.setdefault("done", _("Recorded."))
    back = unit.get_absolute_url()
    return form_page(request, form, act, title=f"{unit}: {verb}", submit=verb, intro=intro, back=back, **page)


def _from_tomorrow(request: Request) -> forms.Field:
    field = DatedForm().fields["valid_from"]
    field.initial = day_of(request.at) + DAY
    return field


def _touched(request: Request, pk: int) -> dict[str, Any]:
    """The bids and obligations of the object's station groups, and whether it shares one with other objects."""
    today = day_of(request.at)
    ahead = Assignment.objects.exclude(valid_until__lte=today)
    groups = list(ahead.filter(object=pk).values_list("group", flat=True))
    return {
        "in_market": bool(groups),
        "shares": ahead.filter(group__in=groups).exclude(object=pk).exists(),
        "since": today,
        "commitments": lambda: grouping.commitments(groups, today),
    }


@allow(TRADERS)
def change_brp(request: Request, pk: int) -> HttpResponse:
    party, today = request.actor.party, day_of(request.at)
    field = brp_field(party, today)
    field.initial = (
        periods_from(today + DAY).filter(object=pk).order_by("valid_from").values_list("brp", flat=True).first()
    )
    chosen = agreements.other_brps(party, today).filter(pk=posted_number(request, "brp") or 0).first()
    state = Agreement.objects.filter(brp=chosen).values_list("state", flat=True).first()
    context = _touched(request, pk) | {"chosen": chosen, "agreement": state, "changes_brp": True}
    return _act_on(
        request,
        pk,
        services.change_brp,
        {"brp": field, "day": _from_tomorrow(request)},
        _("Change the BRP"),
        _("A station group has one BRP (Art. 8(2)(b)). To move a whole group, upload its resources in one table."),
        done=_("Recorded. The BRPs have been told."),
        template=TOUCHING,
        context=context,
    )


@allow(TRADERS)
def remove(request: Request, pk: int) -> HttpResponse:
    intro = _("From that day its volumes cannot be bid, and its metering points are free. Awarded obligations stand.")
    fields, context = {"day": _from_tomorrow(request)}, _touched(request, pk)
    return _act_on(request, pk, services.remove_object, fields, _("Remove"), intro, template=TOUCHING, context=context)


@allow(TRADERS)
def equipment(request: Request, pk: int) -> HttpResponse:
    fields = {"what": ReasonField(label=_("What was added, removed or modernised?"))}
    intro = _("The object must then be prequalified again. It stays in the market while the change is assessed.")
    return _act_on(request, pk, reassessment.report_equipment, fields, _("Report changed equipment"), intro)


@allow(CASEWORKERS)
def section(request: Request, pk: int) -> HttpResponse:
    fields = {"section": CellField(text(), label=_("Grid section"), required=False)}
    intro = _(
        "Name the part of the grid that lies behind a transmission limit; leave it empty for the open grid. "
        "Objects in different sections share a station group only by exception (Art. 8(2)(d))."
    )
    return _act_on(request, pk, grouping.set_section, fields, _("Set the grid section"), intro)


@allow(CASEWORKERS)
def notice(request: Request, pk: int) -> HttpResponse:
    today = day_of(request.at)
    day = DayField(label=_("The present volumes expire on"), initial=terms_for(today)[NOTICE].after(today))
    fields = {"day": day, "reason": ReasonField(label=_("Reason"))}
    return _act_on(
        request,
        pk,
        reassessment.give_notice,
        fields,
        _("Give notice"),
        with_figures(_("At least {prequalification.notice} ahead.")),
    )


@allow(CASEWORKERS)
def dispense(request: Request, pk: int) -> HttpResponse:
    fields = {
        "article": article_field(),
        "until": DayField(label=_("Ends on")),
        "reason": ReasonField(label=_("Reason")),
    }

    def service(*, article: str, **others: Any) -> None:
        reassessment.dispense(product=dispensable()[article], article=article, **others)

    intro = _("A volume that is approved under a dispensation expires with it.")
    return _act_on(request, pk, service, fields, _("Give a dispensation"), intro)
