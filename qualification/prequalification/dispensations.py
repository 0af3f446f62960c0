"""A provider applies for a dispensation, and staff answer it as a case (Art. 65(1)(d), 65(3), 68(2))."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from django import forms
from django.db import transaction
from django.utils.translation import gettext_lazy, gettext_noop

from portal.access import TRADERS, Actor
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.web.forms import DayField
from qualification.cases import services as cases
from qualification.cases.kinds import Kind
from qualification.cases.models import OPEN, WITH_APPLICANT, CaseKind, State
from qualification.prequalification import reassessment
from qualification.prequalification.models import DispensationCase
from qualification.prequalification.rules.standards import DISPENSATIONS, dispensable
from qualification.resources.models import RegulatingObject
from qualification.resources.queries import periods_from


def _faults(case: DispensationCase, until: date, at: datetime) -> Iterator[Refusal]:
    if not periods_from(day_of(at)).filter(object=case.object).exists():
        yield Refusal(gettext_noop("“%(object)s” has been removed"), {"object": case.object.name}, "8(3)")
    if until <= day_of(at):
        yield Refusal(gettext_noop("A dispensation must end after today"), {}, case.article, column="until")


@transaction.atomic
def apply(
    *, unit: RegulatingObject, article: str, until: date, description: str, by: Actor, at: datetime
) -> DispensationCase:
    """Submitted at once, since there is nothing to gather first."""
    by.require(TRADERS)
    by.party.lock()
    product = dispensable()[article]
    alike = {"party": by.party, "kind": CaseKind.DISPENSATION, "subject": f"{unit.name}, {product} {article}"}
    if DispensationCase.objects.filter(**alike, state__in=OPEN).exists():
        raise Refused(
            Refusal(gettext_noop("An application for this dispensation is open already"), {}, article, column="article")
        )
    case = DispensationCase.objects.create(
        **alike, object=unit, product=product, article=article, asked_until=until, description=description
    )
    cases.submit(case=case, by=by, at=at)
    return case


@transaction.atomic
def amend(*, case: DispensationCase, until: date, description: str, by: Actor, at: datetime) -> None:
    by.require(TRADERS)
    cases.hold(case, WITH_APPLICANT)
    refuse_any(_faults(case, until, at))
    case.asked_until, case.description, case.until = until, description, None
    case.save()


class DispensationKind(Kind[DispensationCase]):
    model = DispensationCase
    applicants = TRADERS
    has_deadlines = False

    def missing(self, case: DispensationCase, at: datetime) -> Iterator[Refusal]:
        return _faults(case, case.asked_until, at)

    def approval_fields(self, case: DispensationCase, at: datetime) -> dict[str, forms.Field]:
        return {"until": DayField(label=gettext_lazy("Ends on"), initial=case.asked_until)}

    def obstacles(self, case: DispensationCase, at: datetime) -> Iterator[Refusal]:
        case.until = case.until or case.asked_until
        yield from _faults(case, case.until, at)
        if not case.reasons.strip():
            yield Refusal(gettext_noop("Give your assessment of the application"), {}, case.article, column="reasons")

    def grant(self, case: DispensationCase, by: Actor, at: datetime) -> None:
        assert case.until is not None
        about = {"product": case.product, "article": case.article, "reason": case.reasons}
        reassessment.dispense(unit=case.object, until=case.until, **about, by=by, at=at)
        case.state = State.APPROVED

    def facts(self, case: DispensationCase) -> Mapping[str, object]:
        return {
            gettext_noop("Asked until"): case.asked_until,
            gettext_noop("Ends on"): case.state == State.APPROVED and case.until,
        }

    def findings(self, case: DispensationCase) -> list[tuple[str, str, str]]:
        outcome = gettext_noop("Waived for a time") if case.state == State.APPROVED else gettext_noop("Still applies")
        return [(case.article, DISPENSATIONS[case.article], outcome)]
