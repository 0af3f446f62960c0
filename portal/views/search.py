from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext

from portal.access import EVERYONE, Request, allow
from portal.rules.tsos import BOTH
from portal.web import search

LONGEST = 100


@allow(EVERYONE, countries=BOTH)
def results(request: Request) -> HttpResponse:
    text = request.GET.get("q", "").strip()[:LONGEST]
    found = search.pages(text, request) + search.find(text, by=request.actor, at=request.at)
    context = {"title": gettext("Search"), "searched": text, "found": found, "days": search.RECENT.days}
    context["few_days"] = search.QUARTERLY.days
    return render(request, "portal/search.html", context)
