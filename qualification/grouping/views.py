"""Objects that await a station group, the proposed grouping, and regrouping."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, Request, allow
from portal.calendar.clock import terms_for
from portal.reading import text
from portal.rules.markettime import day_of
from portal.text.figures import with_figures
from portal.text.wording import describe, word
from portal.web.forms import DayField, ReasonField
from portal.web.pages import bound, form_page, list_page
from portal.web.tables import Table
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import DeadlineColumn
from qualification.grouping import services
from qualification.grouping.members import Picture, Proposal, waiting
from qualification.grouping.models import Ground, Regrouping
from qualification.grouping.rules.conditions import Exceptable, regrouping_window, stops
from qualification.models import StationGroup
from qualification.resources.forms import CellField
from qualification.resources.models import RegulatingObject


def _proposed(proposal: Proposal) -> str:
    if proposal.stops:
        return "; ".join(map(describe, proposal.stops))
    if proposal.group:
        return str(_("Join %(group)s") % {"group": proposal.group})
    if others := len(proposal.companions) - 1:
        return str(_("A new group, with %(count)s more") % {"count": others})
    return str(_("A new group"))


class ProposalTable(Table):
    assign_by = DeadlineColumn(_("Deadline, Art. 8(4)"))
    name = tables.Column(_("Regulating object"), linkify=lambda record: record["url"])
    party = tables.Column(_("Party"))
    zone = tables.Column(_("Zone"))
    kind = tables.Column(_("Kind"))
    section = tables.Column(_("Grid section"))
    proposal = tables.Column(_("Proposal, or what stops it"))


@allow(EVERYONE)
def waiting_list(request: Request) -> HttpResponseBase:
    deciding = request.actor.has(CASEWORKERS)
    proposals = Picture(
        set(waiting(day_of(request.at)).values_list("party", flat=True)), day_of(request.at)
    ).proposals()
    rows = [
        {
            "assign_by": proposal.unit.assign_by,
            "name": proposal.unit.name,
            "url": reverse("assign" if deciding else "object", args=[proposal.unit.pk]),
            "party": proposal.unit.party.name,
            "zone": proposal.period.zone,
            "kind": f"{word(proposal.period.kind)}, {word(proposal.period.technology)}",
            "section": proposal.unit.grid_section,
            "proposal": _proposed(proposal),
        }
        for proposal in proposals
    ]
    return list_page(
        request,
        ProposalTable,
        rows,
        title=_("Objects awaiting a station group"),
        intro=_("The proposal is the fewest groups that meet Art. 8(2) without an exception."),
        empty=_("Every object has a station group."),
        template="qualification/assignments.html",
        context={"ready": [proposal.unit.pk for proposal in proposals if deciding and not proposal.stops]},
    )


@allow(CASEWORKERS)
@require_POST
def accept(request: Request) -> HttpResponse:
    ids = [int(pk) for pk in request.POST.get("objects", "").split(",") if pk.isdecimal() and len(pk) < 18]
    count = services.assign_as_proposed(object_ids=ids, by=request.actor, at=request.at)
    messages.success(request, _("Objects assigned: %(count)s.") % {"count": count})
    return redirect("assignments")


class GroupForm(forms.Form):
    group = forms.TypedChoiceField(label=_("Station group"), coerce=int, widget=forms.RadioSelect)
    name = CellField(text(120), label=_("Name, if the group is new"), required=False)
    exception = ReasonField(
        label=_("Reason for an exception"),
        required=False,
        help_text=_("Needed only to depart from Art. 8(2)(d) or (g). The provider sees it."),
    )

    def offer(self, groups: list[StationGroup]) -> None:
        options = [(0, _("A new group")), *((group.pk, f"{group.code} {group.name}") for group in groups)]
        self.fields["group"].choices = options  # type: ignore[attr-defined]


@allow(CASEWORKERS)
def assign(request: Request, pk: int) -> HttpResponse:
    unit = get_object_or_404(RegulatingObject, pk=pk)
    picture = Picture([unit.party_id], day_of(request.at))
    proposal = next((proposal for proposal in picture.proposals() if proposal.unit == unit), None)
    if proposal is None:
        messages.warning(request, _("That object has been assigned or removed meanwhile."))
        return redirect(unit)
    groups = sorted(picture.groups.values(), key=str)
    found = [(group, stops([picture.members[pk]], picture.inside[group.pk])) for group in groups]
    form = bound(request, GroupForm, initial={"group": proposal.group.pk if proposal.group else 0})
    form.offer(groups)

    def act(data: dict[str, Any]) -> str:
        data["group"] = picture.groups.get(data["group"])
        group = services.assign(party=unit.party, object_ids=[pk], **data, by=request.actor, at=request.at)
        return reverse("group", args=[group.pk])

    return form_page(
        request,
        form,
        act,
        title=_("Assign %(object)s to a station group") % {"object": unit},
        submit=_("Assign"),
        done=_("Assigned. The provider has been told."),
        back=reverse("assignments"),
        template="qualification/assign.html",
        context={
            "proposal": proposal,
            "proposed": _proposed(proposal),
            "groups": [(group, own, all(isinstance(stop, Exceptable) for stop in own)) for group, own in found],
        },
    )


class RegroupForm(GroupForm):
    objects = forms.TypedMultipleChoiceField(
        label=_("Objects to move"), coerce=int, widget=forms.CheckboxSelectMultiple
    )
    ground = forms.ChoiceField(label=_("Ground"), choices=Ground.choices)
    reason = ReasonField(label=_("Reason"))
    effective_on = DayField(
        label=_("Takes effect on"),
        help_text=with_figures(_("From {grouping.notice} to {grouping.done_within} ahead (Art. 8(5)).")),
    )
    field_order = ["objects", "group", "name", "ground", "reason", "effective_on"]


@allow(CASEWORKERS)
def regroup(request: Request, pk: int) -> HttpResponse:
    source, today = get_object_or_404(StationGroup, pk=pk), day_of(request.at)
    picture = Picture([source.party_id], today)
    if pk not in picture.groups:
        raise Http404("This group has no objects to move.")
    earliest = regrouping_window(today, terms_for(today))[0]
    form = bound(request, RegroupForm, initial={"group": 0, "effective_on": earliest})
    form.offer(sorted((group for group in picture.groups.values() if group != source), key=str))
    form.fields["objects"].choices = [(member.id, member.name) for member in picture.inside[pk]]  # type: ignore[attr-defined]

    def act(data: dict[str, Any]) -> str:
        moving = {"object_ids": data.pop("objects"), "target": picture.groups.get(data.pop("group"))}
        return services.regroup(source=source, **moving, **data, by=request.actor, at=request.at).get_absolute_url()

    return form_page(
        request,
        form,
        act,
        title=_("Regroup %(group)s") % {"group": source},
        submit=_("Give notice"),
        done=_("Notice is given, and the move is dated."),
        back=reverse("group", args=[pk]),
        template="qualification/regroup.html",
        context={"since": earliest, "commitments": services.commitments([pk], earliest)},
    )


@allow(EVERYONE)
def regrouping(request: Request, pk: int) -> HttpResponse:
    notice = get_object_or_404(Regrouping.objects.select_related("source", "target"), pk=pk)
    context = {
        "title": _("Regrouping of %(group)s") % {"group": notice.source},
        "regrouping": notice,
        "since": notice.effective_on,
        "commitments": services.commitments([notice.source_id, notice.target_id], notice.effective_on),
    }
    return render(request, "qualification/regrouping.html", context)
