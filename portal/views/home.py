"""The home page and the choice of organisation."""

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.access import ANY_AGENT, EVERYONE, Request, allow, public
from portal.models import Organisation
from portal.rules.tsos import BOTH
from portal.web import navigation


@public
def home(request: Request) -> HttpResponse:
    if request.actor is None:
        tsos = Organisation.objects.filter(tso=None).order_by("pk")
        return render(request, "portal/welcome.html", {"tsos": tsos})
    return render(request, "portal/home.html", navigation.panels(request))


@allow(EVERYONE, countries=BOTH, agents=ANY_AGENT)
@require_POST
def act_for(request: Request) -> HttpResponse:
    for actor in request.actors:
        if str(actor.party.pk) == request.POST.get("party"):
            request.session["party"] = actor.party.pk
    return redirect("home")
