"""From a new user to an approved company."""

from collections.abc import Callable
from typing import Any, cast

from django import forms
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, PARTICIPANTS, Request, allow, public
from portal.models import Role, User
from portal.rules.markettime import day_of
from portal.rules.refusals import Refused
from portal.text.wording import describe
from portal.web.forms import add_refusals
from portal.web.pages import bound, form_page
from qualification.applications import services
from qualification.applications.forms import AnswerForm, BrpForm, BspForm, CompanyForm, ReviewForm
from qualification.applications.models import Application
from qualification.applications.tasklist import Status, tasks_of
from qualification.cases import evidence
from qualification.cases.models import OPEN, UNDER_REVIEW, CaseKind
from qualification.cases.rules import files
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import after_saving, case_context, visible
from qualification.resources.agreements import other_brps

ROLES = (CaseKind.BSP, CaseKind.BRP)


@public
def register_company(request: Request) -> HttpResponse:
    """For someone who is signed in, and need not act for anyone yet."""
    if not request.user.is_authenticated:
        return redirect_to_login(request.get_full_path())

    def act(data: dict[str, Any]) -> str:
        request.session["party"] = services.register_company(
            **data, user=cast(User, request.user), at=request.at
        ).party.pk
        return reverse("applications")

    return form_page(
        request,
        bound(request, CompanyForm),
        act,
        title=gettext("Register your company"),
        intro=gettext("You become its admin, and can then invite colleagues and apply to join the markets."),
        submit=gettext("Register"),
        done=gettext("Your company is registered. Next, choose what to apply for."),
    )


@allow(PARTICIPANTS)
def overview(request: Request) -> HttpResponse:
    party, applications = request.actor.party, list(Application.objects.order_by("-pk"))
    context: dict[str, Any] = {"title": gettext("Applications"), "applications": applications}
    for kind, since in zip(ROLES, (party.bsp_since, party.brp_since), strict=True):
        context[kind.value] = {
            "kind": kind.value,
            "since": since if services.qualified(party, kind, day_of(request.at)) else None,
            "open": next((case for case in applications if case.kind == kind and case.state in OPEN), None),
            "may": request.actor.has(services.ADMIN),
        }
    return render(request, "qualification/applications.html", context)


@allow(Role.ADMIN)
@require_POST
def start(request: Request, kind: str) -> HttpResponse:
    if kind not in ROLES:
        raise Http404
    return redirect(services.start(kind=kind, by=request.actor, at=request.at))


def _application(request: Request, pk: int) -> Application:
    return get_object_or_404(visible(request, Application.objects.select_related("party", "brp")), pk=pk)


def _questions(request: Request, application: Application, data: Any = None) -> forms.Form:
    if application.kind == CaseKind.BRP:
        return BrpForm(data, initial=vars(application))
    brps = other_brps(application.party, day_of(request.at))
    return BspForm(data, initial=vars(application) | {"brp": application.brp_id}, brps=brps)


def _page(
    request: Request, pk: int, *, form: forms.Form | None = None, key: str = "", faults: list[str] | None = None
) -> HttpResponse:
    application = _application(request, pk)
    tasks = tasks_of(application, day_of(request.at))
    for task in tasks:
        task.faults = faults or [] if task.requirement.key == key else []
    context = case_context(request, application) | {
        "tasks": tasks,
        "ready": sum(task.ready for task in tasks),
        "unreviewed": sum(task.status is Status.ANSWERED for task in tasks),
        "reviewing": application.state in UNDER_REVIEW and request.actor.has(CASEWORKERS),
        "form": form or _questions(request, application),
        "limits": {"mb": files.MAX_MB, "types": ", ".join(files.TYPES)},
        "faults": [] if any(task.faults for task in tasks) else faults,
    }
    # htmx leaves the page alone on a 400, and the fault must be seen.
    return render(
        request, "qualification/application.html", context, status=400 if form or (faults and not request.htmx) else 200
    )


@allow(EVERYONE)
def detail(request: Request, pk: int) -> HttpResponse:
    return _page(request, pk)


@allow(Role.ADMIN)
@require_POST
def questions(request: Request, pk: int) -> HttpResponse:
    application = _application(request, pk)
    form = _questions(request, application, request.POST)
    if form.is_valid():
        answer: Callable[..., None] = services.answer_as_bsp
        if application.kind == CaseKind.BRP:
            answer = services.answer_as_brp
        try:
            answer(application=application, **form.cleaned_data, by=request.actor, at=request.at)
            return redirect(after_saving(request, application))
        except Refused as refused:
            add_refusals(form, refused.refusals)
    return _page(request, pk, form=form)


def _on_item(
    request: Request, application: Application, key: str, form: forms.Form, act: Callable[[dict[str, Any]], None]
) -> HttpResponse:
    """Shows a refusal beside the item that it concerns."""
    faults = [str(error) for errors in form.errors.values() for error in errors]
    if not faults:
        try:
            act(form.cleaned_data)
            return redirect(application.get_absolute_url() + (f"#task-{key}" if key.isidentifier() else ""))
        except Refused as refused:
            faults = [describe(refusal) for refusal in refused.refusals]
    return _page(request, application.pk, key=key, faults=faults)


@allow(Role.ADMIN)
@require_POST
def answer(request: Request, pk: int, key: str) -> HttpResponse:
    application = _application(request, pk)

    def act(data: dict[str, Any]) -> None:
        services.answer_item(
            application=application,
            key=key,
            note=data["note"] if "note" in request.POST else None,
            files=[(upload.name or "", evidence.read(upload)) for upload in request.FILES.getlist("file")],
            remove=evidence.files_of(application).filter(pk=data["remove"], item=key).first(),
            by=request.actor,
            at=request.at,
        )

    return _on_item(request, application, key, AnswerForm(request.POST), act)


@allow(CASEWORKERS)
@require_POST
def review(request: Request, pk: int) -> HttpResponse:
    application = _application(request, pk)

    def act(data: dict[str, Any]) -> None:
        services.review(
            application=application,
            key=data["key"] or None,
            accept=data["verdict"] == "accept",
            comment=data["comment"],
            version=data["version"],
            by=request.actor,
            at=request.at,
        )

    return _on_item(request, application, request.POST.get("key", ""), ReviewForm(request.POST), act)
