"""The checklist of a new installation, and the invitations that staff send."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal import imports
from portal.access import STAFF, Request, allow
from portal.rules.tsos import BOTH
from portal.web import checklist
from portal.web.pages import Action, bound, form_page
from qualification.cases.services import CASEWORKERS
from qualification.onboarding import people

AT_A_TIME = 500


@allow(STAFF, countries=BOTH)
def overview(request: Request) -> HttpResponse:
    actor = request.actor
    tables = [
        (importer, actor.has(importer.roles))
        for kind, importer in imports.IMPORTERS.items()
        if importer.export and actor.may_open(reverse("import", args=[kind]))
    ]
    context = {
        "title": _("Moving in"),
        "intro": _("Bring over the parties that you have approved already. Each import shows a preview first."),
        "steps": checklist.steps(request),
        "tables": tables,
        "actions": [Action(_("Invitations"), reverse("moving-in-invitations"))] if actor.has(CASEWORKERS) else [],
    }
    return render(request, "onboarding/overview.html", context)


@allow(CASEWORKERS, countries=BOTH)
def invitations(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        ids = {int(pk) for pk in request.POST.getlist("invitation") if pk.isdecimal() and len(pk) < 18}
        count = people.send(ids=ids, by=request.actor, at=request.at)
        messages.success(request, _("Invitations on their way: %(count)s.") % {"count": count})
        return reverse("moving-in-invitations")

    waiting = sorted(people.invitations(request.actor), key=lambda one: one.expires is not None)
    return form_page(
        request,
        bound(request, forms.Form),
        act,
        title=_("Invitations"),
        intro=_("Each gets a link by mail, which works once and for 14 days. Sending one again replaces its link."),
        submit=_("Send the ticked invitations"),
        template="onboarding/invitations.html",
        context={"invitations": waiting[:AT_A_TIME], "count": len(waiting)},
    )
