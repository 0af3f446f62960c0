"""Station groups and their prequalified volumes."""

import django_filters
import django_tables2 as tables
from django.db.models import Q
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, Request, allow
from portal.rules.markettime import day_of
from portal.rules.zones import ZONES
from portal.web.forms import choices
from portal.web.pages import Action, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from qualification.cases.services import CASEWORKERS
from qualification.grouping.models import Regrouping
from qualification.models import GroupPeriod, StationGroup

SHOWN_OBJECTS = 200


class GroupTable(Table):
    group = tables.Column(_("Station group"), linkify=("group", [tables.A("group_id")]))
    name = tables.Column(accessor="group__name")
    party = tables.Column()
    zone = tables.Column()
    kind = tables.Column()
    brp = tables.Column()
    up_mw = NumberColumn(_("Up, MW"))
    down_mw = NumberColumn(_("Down, MW"))
    valid_from = TimeColumn()
    valid_until = TimeColumn()


class GroupFilter(django_filters.FilterSet):
    code = django_filters.CharFilter("group__code", "icontains", label=_("Station group"))
    zone = django_filters.ChoiceFilter(choices=choices(ZONES), label=_("Zone"))


@allow(EVERYONE)
def group_list(request: Request) -> HttpResponseBase:
    periods = GroupPeriod.objects.exclude(valid_until__lte=day_of(request.at))
    return list_page(
        request,
        GroupTable,
        periods.select_related("group", "party", "brp").order_by("group__code", "valid_from"),
        filters=GroupFilter,
        title=_("Station groups"),
        empty=_("No station group matches. Staff assign prequalified objects to groups (Art. 8)."),
    )


@allow(EVERYONE)
def group_detail(request: Request, pk: int) -> HttpResponse:
    group = get_object_or_404(StationGroup, pk=pk)
    assignments = group.assignments.select_related("object").order_by("-valid_from", "object__name")
    regroupable = request.actor.has(CASEWORKERS) and assignments.filter(valid_until=None).exists()
    periods = list(group.periods.select_related("brp").order_by("-valid_from"))
    context = {
        "title": f"{group.code} {group.name}",
        "group": group,
        "periods": periods,
        "without_brp_from": next((period.brp.brp_until for period in periods if not period.valid_until), None),
        "volumes": group.volumes.order_by("product", "-direction", "-valid_from"),
        "assignments": assignments[:SHOWN_OBJECTS],
        "count": assignments.count(),
        "regroupings": Regrouping.objects.filter(Q(source=group) | Q(target=group)).select_related("source", "target"),
        "actions": [Action(_("Regroup"), reverse("regroup", args=[pk]))] if regroupable else [],
    }
    return render(request, "qualification/group.html", context)
