"""A task is followed at its own view's address, so that the same rights hold and its answer's links and forms work."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.cache import add_never_cache_headers
from django.utils.functional import Promise
from django.utils.translation import gettext
from django_htmx.http import HttpResponseClientRefresh

from portal.access import Request, View
from portal.background import tasks
from portal.models import Task
from portal.operating.lanes import TASK
from portal.rules.refusals import Refusal, Refused

LARGE_BYTES = 512 * 1024  # some 8,000 rows, or a second's work
MANY_PARTIES = 30


def is_large(request: Request, **_: Any) -> bool:
    return request.method == "POST" and int(request.META.get("CONTENT_LENGTH") or 0) > LARGE_BYTES


def has_many_parties(request: Request, **_: Any) -> bool:
    return request.actor.participants().count() > MANY_PARTIES


def acts_on_many_parties(request: Request, **_: Any) -> bool:
    return request.method == "POST" and has_many_parties(request)


def in_background(title: str | Promise, *, when: Callable[..., bool]) -> Callable[[View], View]:
    """Put it right under `allow`. `when` gets the view's arguments, and says whether the work is long."""

    def decorate(view: View) -> View:
        @wraps(view)
        def deferring(request: Request, **arguments: Any) -> HttpResponseBase:
            return put_off(request, title, lambda: when(request, **arguments)) or view(request, **arguments)

        return deferring

    return decorate


def put_off(request: Request, title: str | Promise, is_long: Callable[[], bool]) -> HttpResponseBase | None:
    """What to answer in place of doing the work. None if it is to be done now."""
    if tasks.is_running() or request.actor is None:
        return None
    if request.method == "GET" and TASK in request.GET:
        add_never_cache_headers(response := _follow(request))
        return response
    return redirect(tasks.start(request, str(title))) if is_long() else None


def _mine(request: Request) -> Any:
    return Task.objects.filter(party=request.actor.party, user=request.actor.user).defer("upload", "answer")


def _follow(request: Request) -> HttpResponse:
    number = request.GET[TASK]
    task = (
        _mine(request).filter(pk=number, path=request.path).first()
        if number.isascii() and number.isdecimal() and len(number) < 18
        else None
    )
    if task is None:
        raise Refused(Refusal(gettext("This result is gone, since results are kept for a day. Ask for it again")))
    page = {"title": task.title, "task": task, "seconds": int((timezone.now() - task.created).total_seconds())}
    if task.status is None:
        return render(request, "portal/task_progress.html" if request.htmx else "portal/task.html", page)
    if request.htmx:
        return HttpResponseClientRefresh()
    if "Content-Disposition" in task.headers and "download" not in request.GET:
        return render(request, "portal/task.html", page)
    if _mine(request).filter(pk=task.pk, seen=False).update(seen=True):
        for level, text in task.said if "Location" in task.headers else ():
            messages.add_message(request, level, text)
    if "Location" in task.headers:
        return HttpResponseRedirect(task.headers["Location"])
    return HttpResponse(bytes(task.answer), status=task.status, headers=task.headers)


def panel(request: Request) -> dict[str, Any] | None:
    unseen = list(_mine(request).filter(seen=False).order_by("-pk")[:5])
    return {"tasks": unseen} if unseen else None
