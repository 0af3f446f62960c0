"""What submitting and approving mean for a prequalification."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal

from django import forms
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_lazy, gettext_noop

from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, day_of
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal
from portal.text.figures import with_figures
from portal.text.wording import describe
from portal.web.forms import DayField
from qualification.cases.kinds import Kind
from qualification.cases.models import State
from qualification.grouping import volumes
from qualification.models import valid_on
from qualification.prequalification import caps, requirements
from qualification.prequalification.models import Cause, Dispensation, Prequalification
from qualification.prequalification.rules.standards import STANDARDS, VALIDITY
from qualification.resources.forms import mw_field
from qualification.resources.models import ObjectPeriod, RegulatingObject
from qualification.resources.queries import periods_from
from qualification.resources.rules.conditions import GROUP_LEAST, GROUP_MOST

ARTICLE = "6(3)(b)"


def largest_period(unit: RegulatingObject, direction: str, day: date) -> ObjectPeriod | None:
    """More that is announced can be prequalified ahead of its day, and less is no bar until then."""
    periods = periods_from(day).filter(object=unit).order_by("valid_from")
    return max(periods, key=lambda period: capacity(period, direction), default=None)


def capacity(period: ObjectPeriod, direction: str) -> Decimal:
    return period.up_mw if direction == Direction.UP else period.down_mw


def standing(day: date) -> QuerySet[Prequalification]:
    """The approvals that hold on a day."""
    return Prequalification.objects.filter(valid_on(day), state=State.APPROVED)


def volume_faults(unit: RegulatingObject, product: str, direction: str, mw: Decimal, day: date) -> Iterator[Refusal]:
    period, terms = largest_period(unit, direction, day), terms_for(day)
    if period is None:
        yield Refusal(gettext_noop("“%(object)s” has been removed"), {"object": unit.name}, "8(3)")
        return
    args = {"object": unit.name, "product": product, "direction": direction, "mw": plain(capacity(period, direction))}
    if direction not in STANDARDS[product].directions:
        yield Refusal(gettext_noop("%(product)s has no direction %(direction)s"), args, column="direction")
    if mw <= 0:
        yield Refusal(gettext_noop("The volume must be above 0 MW"), column="mw")
    if mw > capacity(period, direction):
        yield Refusal(gettext_noop("“%(object)s” can regulate %(mw)s MW %(direction)s"), args, ARTICLE, column="mw")
    if unit.flexible and not STANDARDS[product].flexible:
        yield Refusal(
            gettext_noop("Flexibility groups take part in the mFRR markets only"), {}, "8a(1)", column="product"
        )
    if unit.flexible and not terms[GROUP_LEAST] <= mw <= terms[GROUP_MOST]:
        limits = {"least": plain(terms[GROUP_LEAST]), "most": plain(terms[GROUP_MOST])}
        yield Refusal(
            gettext_noop("A flexibility group is prequalified for %(least)s to %(most)s MW"),
            limits,
            "8a(2)(e)",
            column="mw",
        )


def _alike(case: Prequalification, day: date) -> QuerySet[Prequalification]:
    return standing(day).filter(object=case.object_id, product=case.product, direction=case.direction)


def _waived_until(case: Prequalification, day: date) -> date | None:
    waivers = Dispensation.objects.filter(valid_on(day), object=case.object_id, product=case.product)
    return waivers.filter(article__in=STANDARDS[case.product].waivers).aggregate(last=Max("valid_until"))["last"]


def suggested_mw(case: Prequalification, day: date) -> Decimal:
    """What the log supports. Without one, or where a dispensation stands in for it, what was asked."""
    if case.supported_mw is None or (not case.supported_mw and _waived_until(case, day)):
        return case.asked_mw
    return min(case.asked_mw, case.supported_mw)


def met_field() -> forms.BooleanField:
    return forms.BooleanField(label=gettext_lazy("The further requirements are met"), required=False)


class PrequalificationKind(Kind[Prequalification]):
    model = Prequalification
    applicants = TRADERS

    def missing(self, case: Prequalification, at: datetime) -> Iterator[Refusal]:
        yield from volume_faults(case.object, case.product, case.direction, case.asked_mw, day_of(at))
        if case.supported_mw is None and not (case.description or case.object.flexible):
            yield Refusal(
                gettext_noop("Upload a test log, or say why you ask for a provisional approval without one"),
                {},
                ARTICLE,
            )
        yield from requirements.unconfirmed(case)

    def submitted(self, case: Prequalification) -> None:
        case.requirements_met = False

    def incomplete(self, case: Prequalification) -> Iterator[Refusal]:
        return requirements.unconfirmed(case)

    def faults(self, case: Prequalification) -> list[str]:
        return [describe(fault) for fault in requirements.unconfirmed(case)]

    def approval_fields(self, case: Prequalification, at: datetime) -> dict[str, forms.Field]:
        suggested = suggested_mw(case, day_of(at))
        provisional = with_figures(
            gettext_lazy("Leave it empty for a final approval, which holds for {prequalification.validity}.")
        )
        fields: dict[str, forms.Field] = {
            "mw": mw_field(gettext_lazy("Approved volume, MW"), initial=suggested),
            "provisional_until": DayField(
                label=gettext_lazy("Provisional until"), required=False, help_text=provisional
            ),
        }
        return fields | ({"requirements_met": met_field()} if requirements.in_force(case.product) else {})

    def obstacles(self, case: Prequalification, at: datetime) -> Iterator[Refusal]:
        today, passed = day_of(at), case.supported_mw
        case.mw = mw = case.asked_mw if case.mw is None else case.mw
        yield from volume_faults(case.object, case.product, case.direction, mw, today)
        if mw > case.asked_mw:
            yield Refusal(gettext_noop("The provider asked for %(mw)s MW"), {"mw": plain(case.asked_mw)}, column="mw")
        if case.provisional_until and case.provisional_until <= today:
            yield Refusal(gettext_noop("A provisional approval must end after today"), column="provisional_until")
        if passed is None and not case.provisional_until:
            yield Refusal(
                gettext_noop("Without a test log, an approval is provisional"), {}, ARTICLE, column="provisional_until"
            )
        if passed is not None and mw > passed and not _waived_until(case, today):
            message = gettext_noop("The test log supports %(mw)s MW as the terms require it. More needs a dispensation")
            if not STANDARDS[case.product].waivers:
                message = gettext_noop("The test log supports %(mw)s MW as the terms require it")
            yield Refusal(message, {"mw": plain(passed)}, STANDARDS[case.product].article, column="mw")
        yield from requirements.unmet(case)
        if case.object.flexible and (period := largest_period(case.object, case.direction, today)):
            yield from caps.cap_faults(period, case.direction, mw, today)

    def grant(self, case: Prequalification, by: Actor, at: datetime) -> None:
        today, passed = day_of(at), case.supported_mw
        ends = [(terms_for(today)[VALIDITY].after(today), Cause.AGE)]
        if case.provisional_until:
            ends.append((case.provisional_until, Cause.PROVISIONAL))
        if passed is not None and (case.mw or 0) > passed and (waived := _waived_until(case, today)):
            ends.append((waived, Cause.DISPENSATION))
        _alike(case, today).update(valid_until=today)
        earlier = Prequalification.objects.filter(object=case.object_id, product=case.product, direction=case.direction)
        earlier.update(reassess_on=None)
        case.valid_from, (case.valid_until, case.cause) = today, min(ends)
        case.reassess_on = case.granted_until = case.valid_until
        case.state = State.APPROVED
        case.save()
        volumes.follow([case.object_id], today, at)

    def refused(self, case: Prequalification, by: Actor, at: datetime) -> None:
        """Changed equipment was in the market only while it was assessed. Today's bids may run their course."""
        today = day_of(at)
        if _alike(case, today).filter(cause=Cause.EQUIPMENT).update(valid_until=today + DAY, reassess_on=None):
            volumes.follow([case.object_id], today + DAY, at)

    def facts(self, case: Prequalification) -> Mapping[str, object]:
        approved = case.valid_from is not None and case.mw is not None
        met = case.requirements if approved and case.requirements_met else None
        return {
            gettext_noop("Asked for, MW"): plain(case.asked_mw),
            gettext_noop("Supported by the test log, MW"): None
            if case.supported_mw is None
            else plain(case.supported_mw),
            gettext_noop("Approved, MW"): approved and plain(case.mw or 0),
            gettext_noop("Valid from"): case.valid_from,
            gettext_noop("Expires, as it is provisional")
            if case.cause == Cause.PROVISIONAL
            else gettext_noop("Expires"): case.valid_until,
            gettext_noop("Further requirements that are met"): met and met.text,
        }
