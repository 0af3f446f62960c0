"""Applying for a dispensation, and the page of such a case."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.web.forms import DayField, ReasonField
from portal.web.pages import bound, form_page
from qualification.cases.views import draft_page, visible
from qualification.prequalification import dispensations
from qualification.prequalification.models import DispensationCase
from qualification.prequalification.rules.standards import DISPENSATIONS, dispensable
from qualification.resources.models import RegulatingObject


def article_field() -> forms.ChoiceField:
    grounds = [(key, f"{product}: {gettext(DISPENSATIONS[key])}, {key}") for key, product in dispensable().items()]
    return forms.ChoiceField(label=_("Dispensation from"), choices=grounds)


class ApplicationForm(forms.Form):
    until = DayField(label=_("Ends on"), help_text=_("A dispensation is always temporary."))
    description = ReasonField(
        label=_("Why you need it"),
        help_text=_("For a profile, how far yours deviates. For availability, what has failed, and when."),
    )


@allow(TRADERS)
def apply(request: Request, pk: int) -> HttpResponse:
    unit, form = get_object_or_404(RegulatingObject, pk=pk), bound(request, ApplicationForm)
    form.fields["article"] = article_field()
    form.order_fields(["article"])
    return form_page(
        request,
        form,
        lambda data: dispensations.apply(unit=unit, **data, by=request.actor, at=request.at).get_absolute_url(),
        title=f"{unit}: {_('Apply for a dispensation')}",
        intro=_(
            "A dispensation changes no payment or deduction, and takes no bid out of the market. If you cannot "
            "deliver, also report the fault at once (Art. 68(2))."
        ),
        submit=_("Submit to the TSO"),
        done=_("Submitted. You will get a notice when staff have looked at it."),
        back=unit.get_absolute_url(),
    )


@allow(EVERYONE)
def detail(request: Request, pk: int) -> HttpResponse:
    case = get_object_or_404(visible(request, DispensationCase.objects.select_related("object", "party")), pk=pk)
    return draft_page(
        request,
        case,
        bound(request, ApplicationForm, initial={"until": case.asked_until, "description": case.description}),
        lambda data: dispensations.amend(case=case, **data, by=request.actor, at=request.at),
        "qualification/dispensation.html",
        {"requirement": DISPENSATIONS[case.article]},
    )
