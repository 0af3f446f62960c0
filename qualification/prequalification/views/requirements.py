"""Staff state the further requirements, and providers read and confirm them."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, Request, allow
from portal.web.forms import ReasonField
from portal.web.pages import bound, form_page
from qualification.cases.services import CASEWORKERS
from qualification.prequalification import requirements
from qualification.prequalification.rules.standards import FURTHER


@allow(EVERYONE)
def overview(request: Request) -> HttpResponse:
    context = {
        "title": _("Further requirements"),
        "intro": _("The TSO may set these in its agreement with providers. A prequalification must meet them."),
        "products": [(product, further, requirements.in_force(product)) for product, further in FURTHER.items()],
        "deciding": request.actor.has(CASEWORKERS),
    }
    return render(request, "qualification/further_requirements.html", context)


class TextForm(forms.Form):
    text = ReasonField(
        label=_("Requirements"),
        required=False,
        max_length=10_000,
        widget=forms.Textarea(attrs={"rows": 10}),
        help_text=_("Every provider is told. Approved volumes stand. An empty text lifts the requirements."),
    )


@allow(CASEWORKERS)
def state(request: Request, product: str) -> HttpResponse:
    if product not in FURTHER:
        raise Http404
    present, back = requirements.in_force(product), reverse("further-requirements")

    def act(data: dict[str, Any]) -> str:
        requirements.state(product=product, **data, by=request.actor, at=request.at)
        return back

    return form_page(
        request,
        bound(request, TextForm, initial={"text": present and present.text}),
        act,
        title=_("Further requirements for %(product)s") % {"product": product},
        intro=_(FURTHER[product].subjects),
        submit=_("Save"),
        done=_("Saved."),
        back=back,
    )
