"""A task is a request that is kept, and put to its view again by the queue `background`. Its answer is kept too."""

import time
from collections.abc import Collection, Iterator
from contextvars import ContextVar, copy_context
from datetime import datetime, timedelta
from typing import Any, TypeVar

from django.contrib.auth.models import AnonymousUser
from django.contrib.messages.storage.base import BaseStorage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.handlers.exception import response_for_exception
from django.db import connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import render
from django.urls import resolve
from django.utils import timezone, translation
from django_htmx.middleware import HtmxDetails
from django_scopes import scope

from portal.access import Request, actors_of
from portal.calendar import clock
from portal.models import Task
from portal.operating import trouble
from portal.rules.refusals import Refused
from portal.scheduling import intake, schedule

T = TypeVar("T")

DUTY = "background"
KEPT = timedelta(days=1)
PROGRESS_EVERY_S = 0.5
_META = ("CSRF_COOKIE", "HTTP_HOST", "SERVER_NAME", "SERVER_PORT", "REMOTE_ADDR", "QUERY_STRING")


class _Progress:
    def __init__(self, task: Task) -> None:
        self.row, self.step, self.shown = Task.objects.filter(pk=task.pk), "", 0.0


_RUNNING: ContextVar[_Progress | None] = ContextVar("task", default=None)


def is_running() -> bool:
    return _RUNNING.get() is not None


def progress(step: str, done: int = 0, total: int = 0) -> None:
    """Does nothing outside a task, or inside a transaction, where nobody would see it."""
    task = _RUNNING.get()
    if (
        task
        and not connection.in_atomic_block
        and (step != task.step or time.monotonic() > task.shown + PROGRESS_EVERY_S)
    ):
        task.row.update(step=step, done=done, total=total)
        task.step, task.shown = step, time.monotonic()


def counted(items: Collection[T], step: str) -> Iterator[T]:
    """The items, with progress shown as they are taken."""
    for done, item in enumerate(items):
        progress(step, done, len(items))
        yield item


def start(request: Request, title: str) -> Task:
    """To ask again for a file that is still being made gives the same task."""
    assert request.actor.user is not None
    mine = {"party": request.actor.party, "user": request.actor.user, "path": request.path, "method": request.method}
    for task in Task.objects.filter(**mine, status=None).defer("upload") if request.method == "GET" else ():
        if task.request["meta"].get("QUERY_STRING", "") == request.META.get("QUERY_STRING", ""):
            return task
    uploads = [(field, file) for field in request.FILES for file in request.FILES.getlist(field)]
    kept = {
        "meta": {name: request.META[name] for name in _META if name in request.META},
        "form": request.POST.urlencode(),
        "files": [(field, file.name, file.size) for field, file in uploads],
        "language": translation.get_language(),
    }
    with intake.receiving() as at, transaction.atomic():
        upload = b"".join(file.read() for _field, file in uploads)
        task = Task.objects.create(**mine, title=title, received_at=at, request=kept, upload=upload)
        schedule.add(DUTY, str(task.pk), at)
    return task


def run(key: str, at: datetime) -> None:
    task = Task.objects.filter(pk=int(key), status=None).select_related("user").first()
    if task is None:
        return
    if Task.objects.filter(party=task.party_id, status=None, pk__lt=task.pk).exists():
        raise schedule.NotYet  # a party has one runner at a time
    request = _request(task)
    with translation.override(task.request["language"]):
        if task.started:  # its process was killed, and the same would happen again
            response: Any = trouble.FAULT.response(request)
        else:
            Task.objects.filter(pk=task.pk).update(started=True)
            response = copy_context().run(_answer, task, request)
        said = [(message.level, str(message)) for message in request._messages]
    Task.objects.filter(pk=task.pk).update(
        status=response.status_code, headers=dict(response.headers), answer=response.content, said=said, upload=b""
    )


class _Messages(BaseStorage):
    def _get(self, *args: Any, **kwargs: Any) -> tuple[list[Any], bool]:
        return [], True


def _request(task: Task) -> Any:
    request: Any = HttpRequest()
    request.method, request.path, request.path_info = task.method, task.path, task.path
    request.META = dict(task.request["meta"])
    request.GET, request.POST = QueryDict(request.META.get("QUERY_STRING")), QueryDict(task.request["form"])
    rest = memoryview(task.upload)
    for field, name, size in task.request["files"]:
        request.FILES.appendlist(field, SimpleUploadedFile(name, bytes(rest[:size])))
        rest = rest[size:]
    # The rights are those of now, not those of when it was asked for.
    request.user = task.user if task.user.is_active else AnonymousUser()
    request.actors = actors_of(task.user) if task.user.is_active else []
    request.actor = next((actor for actor in request.actors if actor.party.pk == task.party_id), None)
    request.installation, request.at = clock.installation(), task.received_at
    request.session, request._messages, request.htmx = {}, _Messages(request), HtmxDetails(request)
    request.LANGUAGE_CODE = task.request["language"]
    return request


def _answer(task: Task, request: Any) -> HttpResponseBase:
    _RUNNING.set(_Progress(task))
    intake.RECEIVED.set(task.received_at)
    with request.actor.scope() if request.actor else scope():
        try:
            match = request.resolver_match = resolve(task.path)
            return _whole(match.func(request, *match.args, **match.kwargs))
        except Refused as refused:
            return render(request, "portal/refused.html", {"refusals": refused.refusals}, status=400)
        except Exception as error:
            return response_for_exception(request, error)


def _whole(response: Any) -> HttpResponseBase:
    return HttpResponse(response.getvalue(), status=response.status_code, headers=response.headers)


def plan_clearing(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    if oldest := Task.objects.filter(created__lt=timezone.now() - KEPT).values_list("pk", flat=True).first():
        yield str(oldest), since


def clear(key: str, at: datetime) -> None:
    Task.objects.filter(created__lt=timezone.now() - KEPT).delete()
