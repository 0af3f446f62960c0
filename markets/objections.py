"""What a complaint about an activation and a dispute of a line share: their states, and how staff answer one."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import datetime
from typing import Any

from django import forms
from django.db import models
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from portal.access import Request
from portal.models import PartyOwned, Role
from portal.rules.refusals import Refusal, refuse_any
from portal.web.forms import ReasonField
from portal.web.pages import form_page


class Objection(PartyOwned):
    class State(models.TextChoices):
        OPEN = "open", _("Open")
        UPHELD = "upheld", _("Upheld")
        REJECTED = "rejected", _("Rejected")

    reason = models.TextField(_("reason"))
    raised_at = models.DateTimeField(_("raised"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    answer = models.TextField(_("answer"), blank=True)
    answered_at = models.DateTimeField(_("answered"), null=True)

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        raise NotImplementedError

    @property
    def tone(self) -> str:
        return TONES.get(self.state, "")


TONES: dict[str, str] = {Objection.State.OPEN: "warn", Objection.State.UPHELD: "good"}


def decide(
    objection: Objection, upheld: bool, text: str, at: datetime, faults: Iterator[Refusal] | None = None
) -> None:
    """In the caller's transaction. `faults` are those of its own kind, and are looked for once it is locked."""
    objection.party.lock()
    objection.refresh_from_db()
    if objection.state != Objection.State.OPEN:
        refuse_any([Refusal(gettext_noop("This has already been answered"))])
    unreasoned = [] if text.strip() else [Refusal(gettext_noop("Give the reason for the answer"), column="text")]
    refuse_any([*(faults or ()), *unreasoned])
    objection.state = Objection.State.UPHELD if upheld else Objection.State.REJECTED
    objection.answer, objection.answered_at = text, at
    objection.save()


class AnswerForm(forms.Form):
    upheld = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[("yes", _("Uphold")), ("no", _("Reject"))],
        coerce=lambda value: value == "yes",
        widget=forms.RadioSelect,
    )
    text = ReasonField(label=_("Answer"))


def objection_page(
    request: Request,
    objection: Objection,
    form: AnswerForm,
    answer: Callable[..., None],
    *,
    roles: Collection[Role],
    template: str,
    context: Mapping[str, Any],
) -> HttpResponse:
    """Shows it, with the form for `roles` while it is open. The form's fields are the arguments of `answer`."""
    if request.method != "POST" and not (objection.state == Objection.State.OPEN and request.actor.has(roles)):
        return render(request, template, {"title": str(objection), **context})
    request.actor.require(roles)

    def act(data: dict[str, Any]) -> str:
        answer(**data, by=request.actor, at=request.at)
        return objection.get_absolute_url()

    words: dict[str, Any] = {"title": str(objection), "submit": _("Send the answer"), "done": _("The answer is sent.")}
    return form_page(request, form, act, template=template, context=context, **words)
