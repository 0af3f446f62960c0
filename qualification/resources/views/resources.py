"""A provider's metering points and resources: by form, by table, and packed into groups."""

from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS, TRADERS, Request, allow
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.zones import ZONES
from portal.text.figures import with_figures
from portal.text.wording import sentence
from portal.web.forms import choices
from portal.web.pages import Action, bound, form_page, list_page
from portal.web.tables import ArticleColumn, NumberColumn, Table, TimeColumn, WordColumn
from qualification.models import valid_on
from qualification.resources import services, uploads
from qualification.resources.forms import DatedForm, FileForm, PackForm, ResourceForm
from qualification.resources.models import MeteringPoint, Resource, Upload
from qualification.resources.rules.conditions import by, size

TABBED = "qualification/tabbed_list.html"


def provider_actions(request: Request) -> list[Action]:
    if not request.actor.has(TRADERS):
        return []
    return [
        Action(_("Add a resource"), reverse("resource-add"), primary=True),
        Action(_("Upload a table"), reverse("resource-upload")),
        Action(_("Pack into flexibility groups"), reverse("resource-pack")),
    ]


class ResourceTable(Table):
    code = tables.Column(_("Metering point"), accessor="point__code")
    name = tables.Column(linkify=("resource", [tables.A("pk")]))
    party = tables.Column()
    object = tables.Column(_("Regulating object"), linkify=True, order_by="object__name")
    zone = tables.Column(accessor="point__zone")
    grid_area = tables.Column(accessor="point__grid_area")
    kind = WordColumn()
    technology = WordColumn()
    brp = tables.Column(accessor="point__brp")
    up_mw = NumberColumn(_("Up, MW"))
    down_mw = NumberColumn(_("Down, MW"))
    valid_from = TimeColumn(accessor="point__valid_from")
    valid_until = TimeColumn(accessor="point__valid_until")


class ResourceFilter(django_filters.FilterSet):
    point = django_filters.CharFilter("point__code", "contains", label=_("Metering point"))
    name = django_filters.CharFilter(lookup_expr="icontains", label=_("Name"))
    object = django_filters.CharFilter("object__name", "iexact", label=_("Regulating object"))
    zone = django_filters.ChoiceFilter("point__zone", choices=choices(ZONES), label=_("Zone"))
    loose = django_filters.BooleanFilter(label=_("Waits to be packed"), method="waiting", widget=forms.CheckboxInput)

    def waiting(self, resources: QuerySet[Resource], name: str, value: bool) -> QuerySet[Resource]:
        return resources.filter(object=None) if value else resources


@allow(EVERYONE)
def resource_list(request: Request) -> HttpResponseBase:
    resources = Resource.objects.exclude(point__valid_until__lte=day_of(request.at))
    return list_page(
        request,
        ResourceTable,
        resources.select_related("party", "object", "point__brp").order_by("pk"),
        filters=ResourceFilter,
        title=_("Resources"),
        empty=_("No resource matches. Add one, or upload a table."),
        actions=provider_actions(request),
        template=TABBED,
    )


def _resource_page(request: Request, resource: Resource | None, initial: dict[str, Any], **page: Any) -> HttpResponse:
    party, today = request.actor.party, day_of(request.at)
    form = bound(request, ResourceForm, party=party, today=today, initial={"valid_from": today, "brp": party} | initial)
    if resource:
        form.fields["metering_point"] = forms.CharField(label=_("Metering point"), disabled=True)

    def act(data: dict[str, Any]) -> str:
        entry, day = form.entry(), data["valid_from"]
        services.save_resource(entry=entry, replaces=resource, day=day, by=request.actor, at=request.at)
        held = MeteringPoint.objects.filter(valid_on(day), code=entry.point)
        saved = Resource.objects.filter(point__in=held, name=entry.name).latest("pk")
        return saved.object.get_absolute_url() if saved.object else reverse("resources")

    return form_page(request, form, act, submit=_("Save"), done=_("Saved."), back=reverse("resources"), **page)


@allow(TRADERS)
def add(request: Request) -> HttpResponse:
    initial = {name: request.GET.get(name, "") for name in ("object", "flexibility_group")}
    return _resource_page(request, None, initial, title=_("Add a resource"))


@allow(EVERYONE)
def detail(request: Request, pk: int) -> HttpResponse:
    resource = get_object_or_404(Resource.objects.select_related("point__brp", "object"), pk=pk)
    point, unit = resource.point, resource.object
    if (point.valid_until or date.max) <= day_of(request.at) or not request.actor.has(TRADERS):
        return render(request, "qualification/resource.html", {"title": resource.name, "resource": resource})
    initial = vars(point) | vars(resource) | {"metering_point": point.code, "brp": point.brp}
    initial["valid_from"] = max(point.valid_from, day_of(request.at))
    if unit:
        initial["flexibility_group" if unit.flexible else "object"] = unit.name
    return _resource_page(
        request,
        resource,
        initial,
        title=_("Change %(name)s") % {"name": resource.name},
        intro=_("An approved object stays in the market while the change is assessed."),
        context={"actions": [Action(_("Remove"), reverse("resource-remove", args=[pk]))]},
    )


@allow(TRADERS)
def remove(request: Request, pk: int) -> HttpResponse:
    resource = get_object_or_404(Resource, pk=pk)

    def act(data: dict[str, Any]) -> str:
        services.remove_resource(resource=resource, day=data["valid_from"], by=request.actor, at=request.at)
        return reverse("resources")

    return form_page(
        request,
        bound(request, DatedForm, initial={"valid_from": day_of(request.at)}),
        act,
        title=_("Remove %(name)s") % {"name": resource.name},
        submit=_("Remove"),
        done=_("The removal is recorded."),
        back=reverse("resource", args=[pk]),
    )


@allow(TRADERS)
def pack(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        packed = services.pack(prefix=data["prefix"], by=request.actor, at=request.at)
        done = _("New flexibility groups: %(groups)s. Resources left over: %(left)s.")
        messages.success(request, done % {"groups": len(packed.groups), "left": len(packed.left)})
        return reverse("objects")

    def pools() -> list[dict[str, Any]]:
        packed = services.propose_packing(request.actor.party, day_of(request.at))
        left = by(lambda entry: (entry.zone, entry.brp), packed.left)
        sizes: dict[tuple[str, str], list[Any]] = {pool: [] for pool in left}
        for group in packed.groups:
            sizes.setdefault((group[0].zone, group[0].brp), []).append(size(group))
        brps = Organisation.objects.in_bulk({brp for _zone, brp in sizes}, field_name="code")
        return [
            {"zone": zone, "brp": brps.get(brp, brp), "sizes": sorted(own), "left": len(left.get((zone, brp), ()))}
            for (zone, brp), own in sorted(sizes.items())
        ]

    return form_page(
        request,
        bound(request, PackForm),
        act,
        title=_("Pack into flexibility groups"),
        intro=with_figures(
            _(
                "Each group has one zone and one BRP, {flexibility.least} to {flexibility.most} MW, "
                "and its share of every grid area (Art. 8a(2))."
            )
        ),
        submit=_("Form these groups"),
        back=reverse("resources"),
        template="qualification/pack.html",
        context={"pools": pools},
    )


@allow(TRADERS)
def upload(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        received = uploads.receive(name=data["file"].name, data=data["file"].read(), by=request.actor, at=request.at)
        return reverse("resource-upload-progress", args=[received.pk])

    actions = [
        Action(_("Template, XLSX"), reverse("import-template", args=["resources"])),
        Action(_("Columns, pasting and preview"), reverse("import", args=["resources"])),
    ]
    return form_page(
        request,
        bound(request, FileForm),
        act,
        title=_("Upload a table of resources"),
        intro=_(
            "It is checked in the background. All of it is stored, or nothing, and you get every fault in one list."
        ),
        submit=_("Upload"),
        template="qualification/upload.html",
        context={"actions": actions, "uploads": Upload.objects.defer("data", "remarks").order_by("-pk")[:10]},
    )


class RemarkTable(Table):
    row = NumberColumn(_("Row"))
    column = tables.Column(_("Column"))
    text = tables.Column(_("What"))
    article = ArticleColumn(_("Article"))


@allow(PARTICIPANTS)
def progress(request: Request, pk: int) -> HttpResponseBase:
    upload = get_object_or_404(Upload.objects.defer("data"), pk=pk)
    if request.htmx and upload.finished:
        return HttpResponse(headers={"HX-Refresh": "true"})
    return list_page(
        request,
        RemarkTable,
        [remark | {"text": sentence(remark["message"], remark["args"])} for remark in upload.remarks],
        title=upload.name,
        empty="",
        actions=provider_actions(request)[1:],
        template="qualification/progress.html",
        context={"upload": upload, "step": min(3, Upload.Stage.values.index(upload.stage))},
    )
