"""The list of announced changes, and the page that cancels one."""

from datetime import date
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.rules.markettime import day_of
from portal.web.pages import bound, form_page, list_page
from portal.web.tables import Table, TimeColumn
from qualification import announced
from qualification.grouping import services as grouping
from qualification.grouping.models import Assignment
from qualification.resources.models import MeteringPoint, RegulatingObject
from qualification.resources.views.resources import TABBED

LISTED_POINTS = 5000


class ChangeTable(Table):
    day = TimeColumn(_("From"))
    party = tables.Column(_("Party"))
    object = tables.Column(_("Regulating object"), linkify=lambda record: record["url"])
    what = tables.Column(_("What"))
    cancel = tables.Column("", orderable=False, exclude_from_export=True, default="")


@allow(EVERYONE)
def change_list(request: Request) -> HttpResponseBase:
    today, rows = day_of(request.at), []
    holders = MeteringPoint.objects.filter(announced.changing(today)).values("party")
    for party in request.actor.participants().filter(pk__in=holders):
        urls = {unit.name: unit.get_absolute_url() for unit in RegulatingObject.objects.filter(party=party)}
        for change in announced.changes(party, today):
            whole_day = reverse("announced-cancel", args=[change.day])
            links = [(change.cancel_url, _("Cancel the change")), (whole_day, _("Cancel all of that day"))]
            may = change.cancel_url and request.actor.has(TRADERS)
            rows.append(
                {"day": change.day, "party": party.name, "object": change.object, "what": change.what}
                | {
                    "url": urls.get(change.object),
                    "cancel": format_html_join(" · ", '<a href="{}">{}</a>', links if may else []),
                }
            )
    return list_page(
        request,
        ChangeTable,
        sorted(rows, key=lambda row: str(row["day"])),
        title=_("Announced changes"),
        intro=_("Each can be cancelled until its day. An earlier change can still be made, and these follow on top."),
        empty=_("No change is announced for a later day."),
        template=TABBED,
    )


@allow(TRADERS)
def cancel(request: Request, day: date) -> HttpResponse:
    name, back = request.GET.get("object"), reverse("announced")
    found = announced.changes(request.actor.party, day_of(request.at))
    found = [change for change in found if change.day == day and name in (None, change.object) and change.restored]
    if not found:
        messages.warning(request, _("That change has been cancelled, or has taken effect"))
        return redirect(back)
    points = sorted({code for change in found for code in change.restored})
    form = bound(request, forms.Form)
    if 1 < len(points) <= LISTED_POINTS:
        choices = [("", _("All")), *((code, code) for code in points)]
        form.fields["point"] = forms.ChoiceField(label=_("Metering point"), choices=choices, required=False)

    def act(data: dict[str, Any]) -> str:
        # Read from the request, since the field is gone if one point is all that is left.
        chosen = [point] if (point := request.POST.get("point")) else points
        announced.cancel(day=day, points=chosen, by=request.actor, at=request.at)
        return back

    assigned = Assignment.objects.filter(object__name__in=[change.object for change in found])
    groups = list(assigned.exclude(valid_until__lte=day).values_list("group", flat=True))
    return form_page(
        request,
        form,
        act,
        title=_("Cancel the change on %(day)s") % {"day": day.isoformat()},
        submit=_("Cancel the change"),
        done=_("The change is cancelled."),
        template="qualification/announced_cancel.html",
        context={"changes": found, "since": day, "commitments": lambda: grouping.commitments(groups, day)},
    )
