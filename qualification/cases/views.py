"""The queue, the moves that every case has, and its downloads."""

from collections.abc import Callable
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import F, QuerySet
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, STAFF, TRADERS, Request, allow
from portal.history import audit
from portal.rules.markettime import day_of
from portal.rules.tsos import BOTH, NORWAY
from portal.templatetags.portal import badge
from portal.web.forms import ReasonField
from portal.web.pages import Action, Label, bound, download, form_page, list_page, press
from portal.web.tables import ArticleColumn, StatusColumn, SubjectColumn, Table, TimeColumn
from qualification.cases import services
from qualification.cases.kinds import KINDS
from qualification.cases.letters import letter_pdf
from qualification.cases.models import TONES, WITH_STAFF, Case, CaseKind, Evidence, State
from qualification.cases.reminders import DAYS_AHEAD
from qualification.cases.services import CASEWORKERS


def visible(request: Request, cases: QuerySet[Any]) -> QuerySet[Any]:
    """A draft is the applicant's own business."""
    return cases.exclude(received_at=None) if request.actor.is_staff else cases


def time_left(due: date, today: date) -> str:
    days = (due - today).days
    if days < 0:
        return badge(ngettext("%(days)s day late", "%(days)s days late", -days) % {"days": -days}, "bad")
    text = ngettext("%(days)s day left", "%(days)s days left", days) % {"days": days}
    return badge(text, "warn" if days <= max(DAYS_AHEAD) else "")


class DeadlineColumn(TimeColumn):
    def render(self, value: date, table: Any) -> str:  # type: ignore[override]
        return format_html("{} {}", value.isoformat(), time_left(value, day_of(table.request.at)))


class CaseTable(Table):
    due = DeadlineColumn()
    due_article = ArticleColumn(_("Under"), orderable=False)
    party = tables.Column()
    kind = tables.Column(linkify=True)
    subject = SubjectColumn()
    state = StatusColumn(tones=TONES)
    received_at = TimeColumn()
    assignee = tables.Column()


class CaseFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=CaseKind.choices, label=_("Kind"))
    state = django_filters.ChoiceFilter(choices=State.choices[1:], label=_("State"), empty_label=_("Waiting for staff"))
    mine = django_filters.BooleanFilter(label=_("Taken by me"), method="taken", widget=forms.CheckboxInput)

    def taken(self, cases: QuerySet[Case], name: str, value: bool) -> QuerySet[Case]:
        return cases.filter(assignee=self.request.user) if value else cases


@allow(STAFF, countries=BOTH)
def queue(request: Request) -> HttpResponseBase:
    cases = visible(request, Case.objects.select_related("party", "assignee"))
    cases = cases if request.GET.get("state") else cases.filter(state__in=WITH_STAFF)
    return list_page(
        request,
        CaseTable,
        cases.order_by(F("due").asc(nulls_first=True), "pk"),  # a dispensation has none
        filters=CaseFilter,
        title=_("Case queue"),
        intro=_("Ordered by legal deadline: first that for pointing out faults, then that for the decision."),
        empty=_("No case matches."),
        actions=[
            Action(_("Decide prequalifications in bulk"), reverse("prequalify-approve")),
            Action(_("Objects awaiting a station group"), reverse("assignments")),
        ]
        if request.actor.has(CASEWORKERS) and request.actor.country == NORWAY
        else [],
    )


def case_context(request: Request, case: Case) -> dict[str, Any]:
    """What `qualification/case.html` needs."""
    moves = {move.to.value: services.may(move, case, request.actor) for move in services.MOVES}
    return {
        "title": str(case),
        "case": case,
        "may": moves,
        "applies": request.actor.has(KINDS[case.kind].applicants),
        "editing": moves[State.SUBMITTED],
        "left": time_left(case.due, day_of(request.at)) if case.due else "",
        "timeline": [
            (entry, audit.describe(entry)) for entry in audit.shown_to(request.actor, services.timeline(case))
        ],
    }


def _case(request: Request, pk: int) -> Case:
    plain = get_object_or_404(visible(request, Case.objects.all()), pk=pk)
    return KINDS[plain.kind].model.objects.get(pk=pk)


def posted_number(request: Request, name: str) -> int | None:
    text = request.POST.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 18 else None


def _button(request: Request, pk: int, service: Callable[..., None], done: Label, **seen: int | None) -> HttpResponse:
    case = _case(request, pk)
    return press(
        request, lambda: service(case=case, **seen, by=request.actor, at=request.at), done, case.get_absolute_url()
    )


def after_saving(request: Request, case: Case) -> str:
    """A draft has one form, so that “Submit” sends what is on the screen. A refused submission leaves it saved."""
    if request.POST.get("then") == "submit":
        done = _("Submitted. You will get a notice when staff have looked at it.")
        _button(request, case.pk, services.submit, done, version=posted_number(request, "version"))
    else:
        messages.success(request, _("The draft is saved. Staff see it once you submit it."))
    return case.get_absolute_url()


def draft_page(
    request: Request,
    case: Case,
    form: forms.Form,
    save: Callable[[dict[str, Any]], object],
    template: str,
    context: dict[str, Any],
) -> HttpResponse:
    """A case's page, with the form in which its applicant changes and submits it."""

    def act(data: dict[str, Any]) -> str:
        try:
            save(data)
        finally:
            case.refresh_from_db()  # or a refused page would show what was not stored
        return after_saving(request, case)

    context = case_context(request, case) | context
    return form_page(request, form, act, title=str(case), submit=_("Save"), template=template, context=context)


@allow(CASEWORKERS, countries=BOTH)
@require_POST
def take(request: Request, pk: int) -> HttpResponse:
    return _button(request, pk, services.take, _("The case is yours."), seen_with=posted_number(request, "assignee"))


@allow(CASEWORKERS, countries=BOTH)
@require_POST
def complete(request: Request, pk: int) -> HttpResponse:
    done = _("The applicant has been told that the case is complete.")
    return _button(request, pk, services.find_complete, done, version=posted_number(request, "version"))


class MoveForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)


def _move_page(
    request: Request,
    case: Case,
    service: Callable[..., None],
    fields: dict[str, forms.Field],
    verb: Label,
    intro: Label,
) -> HttpResponse:
    form = bound(request, MoveForm, initial={"version": case.version})
    form.fields.update(fields)

    def act(data: dict[str, Any]) -> str:
        own = {name: data.pop(name) for name in ("version", "reasons") if name in data}
        service(case=case, **own, **({"terms": data} if data else {}), by=request.actor, at=request.at)
        messages.success(request, f"{case}: {case.get_state_display()}.")
        return case.get_absolute_url()

    title = f"{case}, {case.party}"
    return form_page(request, form, act, title=title, submit=verb, intro=intro, back=case.get_absolute_url())


@allow(TRADERS, countries=BOTH)
def withdraw(request: Request, pk: int) -> HttpResponse:
    intro = _("A withdrawn case is closed. You can start a new one.")
    return _move_page(request, _case(request, pk), services.withdraw, {}, _("Withdraw"), intro)


@allow(CASEWORKERS, countries=BOTH)
def send_back(request: Request, pk: int) -> HttpResponse:
    case = _case(request, pk)
    pointed_out = KINDS[case.kind].faults(case)
    intro = _("The applicant is told what is missing and how to correct it (Art. 6(7)). Its deadline stops meanwhile.")
    if request.actor.country != NORWAY:
        intro = _("The applicant is told what is missing and how to correct it.")
    help_text = _("Sent with it: %(faults)s") % {"faults": " ".join(pointed_out)} if pointed_out else ""
    field = ReasonField(label=_("Guidance"), required=not pointed_out, help_text=help_text)
    return _move_page(request, case, services.send_back, {"reasons": field}, _("Return for correction"), intro)


@allow(CASEWORKERS, countries=BOTH)
def approve(request: Request, pk: int) -> HttpResponse:
    case = _case(request, pk)
    if case.state == State.SECONDING:
        intro = _("%(who)s has approved this case. Your approval makes it final.") % {"who": case.first_approver}
        return _move_page(request, case, services.approve, {}, _("Approve"), intro)
    fields = KINDS[case.kind].approval_fields(case, request.at) | {
        "reasons": ReasonField(label=_("Reasons"), required=False)
    }
    return _move_page(request, case, services.approve, fields, _("Approve"), _("The reasons go into the letter."))


@allow(CASEWORKERS, countries=BOTH)
def refuse(request: Request, pk: int) -> HttpResponse:
    fields: dict[str, forms.Field] = {"reasons": ReasonField(label=_("Reasons"))}
    intro = _("The reasons go into the letter.")
    return _move_page(request, _case(request, pk), services.refuse, fields, _("Refuse"), intro)


@allow(EVERYONE, countries=BOTH)
def letter(request: Request, pk: int) -> HttpResponseBase:
    case = _case(request, pk)
    if not case.letter:
        raise Http404("The case has not been decided.")
    return download(letter_pdf(case), f"decision-{case.pk}.pdf")


@allow(EVERYONE, countries=BOTH)
def evidence(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(Evidence, pk=pk, case__in=visible(request, Case.objects.all()))
    response = download(bytes(file.content), file.name)
    response["Cache-Control"] = "private, no-store"
    return response
