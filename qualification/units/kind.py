"""What submitting and approving mean for an FCR prequalification."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal

from django import forms
from django.utils.translation import gettext_lazy, gettext_noop

from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.rules.markettime import day_of
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal
from portal.rules.tsos import section
from portal.text.wording import sentence
from portal.web.forms import DayField, NumberField
from qualification.cases.kinds import Kind
from qualification.units import approved
from qualification.units.models import StepTest, Unit
from qualification.units.rules import conditions
from qualification.units.rules.conditions import Check
from qualification.units.rules.terms import RESERVES, TENTH, UNIT_SHARE, VALIDITY

NO_LOG = Refusal(gettext_noop("Upload the log of a step test"), {}, section("2.1"), column="file")


def tenths_field(label: object, **kwargs: object) -> NumberField:
    return NumberField(label=label, decimal_places=1, min_value=TENTH, max_value=10_000, **kwargs)  # type: ignore[arg-type]


def volume_faults(unit: Unit, product: str, mw: Decimal, day: date, column: str) -> Iterator[Refusal]:
    if mw > unit.rated_mw:
        yield Refusal(
            gettext_noop("The rated power is %(mw)s MW"), {"mw": plain(unit.rated_mw)}, section("1.1"), column=column
        )
    elif mw > (limit := approved.unit_limit(unit, product, day)):
        message = gettext_noop(
            "No unit may provide more than %(share)s %% of the Nordic requirement, which leaves %(mw)s MW"
        )
        args = {"share": plain(100 * terms_for(day)[UNIT_SHARE]), "mw": plain(limit)}
        yield Refusal(message, args, UNIT_SHARE.article, column=column)


def interval_faults(min_mw: Decimal | None, mw: Decimal) -> Iterator[Refusal]:
    if min_mw and min_mw > mw:
        yield Refusal(
            gettext_noop("The lowest volume cannot be above %(mw)s MW"),
            {"mw": plain(mw)},
            section("1.1"),
            column="min_mw",
        )


def checks(case: StepTest, day: date) -> list[Check]:
    """The technical requirements, from which the TSO may exempt a unit for a time (1.1)."""
    mw = case.asked_mw if case.mw is None else case.mw
    message = gettext_noop("The step test must support %(mw)s MW. It supports %(supported)s MW")
    args = {"mw": plain(mw), "supported": plain(case.supported_mw)}
    found = [Check(mw <= case.supported_mw, Refusal(message, args, RESERVES[case.product].article))]
    found += [Check(False, Refusal(**case.test["coarse"]))] if case.test.get("coarse") else []
    return found + conditions.checks(case.equipment, case.product, terms_for(day))


class StepTestKind(Kind[StepTest]):
    model = StepTest
    applicants = TRADERS

    def missing(self, case: StepTest, at: datetime) -> Iterator[Refusal]:
        yield from volume_faults(case.unit, case.product, case.asked_mw, day_of(at), "asked_mw")
        yield from interval_faults(case.min_mw, case.asked_mw)
        if not case.test:
            yield NO_LOG

    def submitted(self, case: StepTest) -> None:
        case.mw, case.method_approved = None, False  # a first approver's, from before the case was returned

    def approval_fields(self, case: StepTest, at: datetime) -> dict[str, forms.Field]:
        suggested = min(case.asked_mw, case.supported_mw or case.asked_mw)
        fields: dict[str, forms.Field] = {"mw": tenths_field(gettext_lazy("Approved volume, MW"), initial=suggested)}
        fields["min_mw"] = tenths_field(gettext_lazy("Lowest volume, MW"), initial=case.min_mw, required=False)
        if case.own_method:
            label = gettext_lazy("The provider's own method for available capacity is approved")
            fields["method_approved"] = forms.BooleanField(label=label, required=False)
        if case.capped:
            label = gettext_lazy("The method of central or stepwise control is approved")
            fields["control_approved"] = forms.BooleanField(label=label, required=False)
        fields["exempt_until"] = DayField(
            label=gettext_lazy("Exempt from unmet requirements until"),
            help_text=gettext_lazy("The approval then ends on this day. Leave it empty if every requirement is met."),
            required=False,
        )
        return fields

    def obstacles(self, case: StepTest, at: datetime) -> Iterator[Refusal]:
        today = day_of(at)
        case.mw = mw = case.asked_mw if case.mw is None else case.mw
        yield from volume_faults(case.unit, case.product, mw, today, "mw")
        yield from interval_faults(case.min_mw, mw)
        if mw > case.asked_mw:
            yield Refusal(gettext_noop("The provider asked for %(mw)s MW"), {"mw": plain(case.asked_mw)}, column="mw")
        if case.capped and not case.control_approved:
            article = section("2.2.1" if case.measured_in else "2.2.2")
            yield Refusal(
                gettext_noop("The method of control needs your approval"), {}, article, column="control_approved"
            )
        if not case.exempt_until:
            yield from (check.requirement for check in checks(case, today) if not check.met)
        elif case.exempt_until <= today:
            yield Refusal(gettext_noop("An exemption must end after today"), {}, section("1.1"), column="exempt_until")

    def grant(self, case: StepTest, by: Actor, at: datetime) -> None:
        today = day_of(at)
        approved.standing(today).filter(unit=case.unit_id, product=case.product).update(valid_until=today)
        case.valid_from = today
        case.valid_until = min(terms_for(today)[VALIDITY].after(today), case.exempt_until or date.max)

    def facts(self, case: StepTest) -> Mapping[str, object]:
        return {
            gettext_noop("Zone and side"): case.unit.portfolio,
            gettext_noop("Asked for, MW"): plain(case.asked_mw),
            gettext_noop("Supported by the test log, MW"): plain(case.supported_mw),
            gettext_noop("Approved, MW"): case.valid_from and plain(case.mw or 0),
            gettext_noop("Lowest volume, MW"): case.valid_from and case.min_mw and plain(case.min_mw),
            gettext_noop("Valid from"): case.valid_from,
            gettext_noop("Expires"): case.valid_until,
        }

    def findings(self, case: StepTest) -> list[tuple[str, str, str]]:
        assert case.received_at is not None
        unmet = gettext_noop("Exempt") if case.valid_from else gettext_noop("Not met")
        outcome = gettext_noop("Approved") if case.valid_from and case.method_approved else gettext_noop("Not approved")
        method = (
            [(section("4.3.2"), gettext_noop("Own method for available capacity"), outcome)] if case.own_method else []
        )
        return method + [
            (
                check.requirement.article,
                sentence(check.requirement.message, check.requirement.args),
                gettext_noop("Met") if check.met else unmet,
            )
            for check in checks(case, day_of(case.received_at))
        ]
