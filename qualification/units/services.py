"""Entering providers and units, drafting a prequalification, and calling for a new one."""

import io
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from portal.access import ADMINS, TRADERS, Actor
from portal.accounts import people
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import SWEDEN, section
from qualification.cases import evidence
from qualification.cases import services as cases
from qualification.cases.models import OPEN, WITH_APPLICANT, CaseKind
from qualification.cases.rules.files import file_faults
from qualification.models import StationGroup
from qualification.rules import codes
from qualification.units import approved
from qualification.units.kind import NO_LOG, interval_faults, volume_faults
from qualification.units.models import Portfolio, StepTest, Unit
from qualification.units.rules import logs, steps

ADMITTED = audit.Event(
    "fcr.provider.added", gettext_noop("Entered %(party)s as a balance responsible party that may offer FCR")
)
ADDED = audit.Event("fcr.unit.added", gettext_noop("Added the unit %(unit)s in %(zone)s"))
CHANGED = audit.Event("fcr.unit.changed", gettext_noop("Reported changed equipment at %(unit)s: %(what)s"))
# What a provider states in a case.
ANSWERS = (
    *("asked_mw", "min_mw", "power_accuracy", "frequency_accuracy", "fine_logging", "endurance_min", "recovery_min"),
    *("measured_in", "stepwise", "description", "own_method"),
)
NOTICE_DAYS = (180, 30, 7)


@transaction.atomic
def admit(*, name: str, code: str, number: str, address: str, email: str, by: Actor, at: datetime) -> Organisation:
    """The balance agreement itself is signed outside the portal."""
    by.require(cases.CASEWORKERS)
    by.party.lock()
    code, number, today = codes.party_code(code), number and codes.organisation_number(number, SWEDEN), day_of(at)
    if Organisation.objects.filter(code=code).exists():
        raise Refused(Refusal(gettext_noop("A party has the code %(code)s already"), {"code": code}, column="code"))
    party = Organisation.objects.create(
        name=name,
        code=code,
        number=number,
        address=address,
        country=SWEDEN,
        tso=by.party,
        bsp_since=today,
        brp_since=today,
    )
    first_admin = Actor(by.user, party, ADMINS)
    with first_admin.scope():
        ADMITTED.record(by=by, at=at, party=party, data={"party": name})
        people.invite(email=email, roles=[Role.ADMIN], by=first_admin, at=at)
    return party


@transaction.atomic
def add_unit(
    *,
    code: str,
    name: str,
    zone: str,
    side: str,
    rated_mw: Decimal,
    largest_mw: Decimal | None = None,
    by: Actor,
    at: datetime,
) -> Unit:
    by.require(TRADERS)
    party = by.party
    party.lock()
    if Unit.objects.filter(party=party, code=code).exists():
        raise Refused(Refusal(gettext_noop("You have a unit called %(code)s already"), {"code": code}, column="code"))
    if largest_mw and largest_mw > rated_mw:
        raise Refused(Refusal(gettext_noop("A unit cannot be larger than its group"), column="largest_mw"))
    portfolio = Portfolio.objects.filter(party=party, zone=zone, side=side).first()
    if portfolio is None:
        group = StationGroup.objects.create(party=party, code=f"{zone}-{side}-{party.code}", name=f"{zone} {side}")
        portfolio = Portfolio.objects.create(party=party, zone=zone, side=side, group=group)
    unit = Unit.objects.create(
        party=party, portfolio=portfolio, code=code, name=name, rated_mw=rated_mw, largest_mw=largest_mw or rated_mw
    )
    ADDED.record(by=by, at=at, subject=unit, data={"unit": code, "zone": zone})
    return unit


def stored(refusal: Refusal) -> dict[str, Any]:
    """As JSON, from which `Refusal(**…)` makes it again."""
    args = {name: str(value) for name, value in refusal.args.items()}
    return {"message": refusal.message, "args": args, "article": refusal.article, "row": refusal.row}


def _judged(name: str, content: bytes, unit: Unit, product: str, day: date) -> dict[str, Any]:
    try:
        refuse_any(file_faults(name, content))
        log = logs.read_log(io.BytesIO(content), logs.STEP_TEST)
        verdict = steps.judge(log, product, unit.portfolio.side, terms_for(day))
    except Refused as refused:
        raise Refused(*(replace(fault, column="file") for fault in refused.refusals)) from None
    first = int(log.times[0])
    test = {
        "steps": [
            {name: str(value) for name, value in vars(step).items()} | {"at_ms": step.at_ms - first}
            for step in verdict.steps
        ],
        "coarse": verdict.coarse and stored(verdict.coarse),
        "notes": [stored(note) for note in verdict.notes[:20]],
        "interval_ms": log.interval,
        **{name: logs.outline(log.times - first, log.values[name]) for name in ("hz", "power")},
    }
    return {"supported_mw": verdict.supported_mw, "test": test}


def _open_case(unit: Unit, product: str) -> StepTest | None:
    return StepTest.objects.filter(unit=unit, product=product, state__in=OPEN).first()


def _start(unit: Unit, product: str, values: Mapping[str, Any], by: Actor, at: datetime) -> StepTest:
    case = StepTest.objects.create(
        party=by.party, kind=CaseKind.FCR, subject=f"{unit}, {product}", unit=unit, product=product, **values
    )
    cases.record(cases.STARTED, case, by, at)
    return case


def draft(
    *,
    unit: Unit,
    product: str,
    answers: Mapping[str, Any],
    log: tuple[str, bytes] | None,
    case: StepTest | None = None,
    by: Actor,
    at: datetime,
) -> StepTest:
    """Starts a case, or changes one that is with its applicant. `log` is a file's name and content."""
    by.require(TRADERS)
    faults = list(volume_faults(unit, product, answers["asked_mw"], day_of(at), "asked_mw"))
    faults += interval_faults(answers.get("min_mw"), answers["asked_mw"])
    if (answers["measured_in"] or answers["stepwise"]) and not answers["description"]:
        message = gettext_noop("Describe the method of control, and why local and linear control is not possible")
        faults.append(Refusal(message, {}, section("2.2"), column="description"))
    if not (log or case):
        faults.append(NO_LOG)
    try:
        values = {**answers, **(_judged(*log, unit, product, day_of(at)) if log else {})}
    except Refused as refused:
        faults += refused.refusals
    refuse_any(faults)
    with transaction.atomic():
        if case is None:
            by.party.lock()
            case = _open_case(unit, product)
            if case and case.test:  # one without a log was opened by a change of equipment, and is filled in
                message = gettext_noop("%(unit)s has an open case for %(product)s already")
                raise Refused(Refusal(message, {"unit": unit, "product": product}, column="product"))
        if case is None:
            case = _start(unit, product, values, by, at)
        else:
            cases.hold(case, WITH_APPLICANT)
            StepTest.objects.filter(pk=case.pk).update(**values)
            case.refresh_from_db()
        if log:
            for old in evidence.files_of(case):
                evidence.detach(case=case, file=old, by=by, at=at)
            evidence.attach(case=case, item="log", name=log[0], content=log[1], by=by, at=at)
    return case


@transaction.atomic
def report_change(*, unit: Unit, what: str, by: Actor, at: datetime) -> None:
    """Opens a case for each approved product, with the old answers. The approved volumes stay in the meantime."""
    by.require(TRADERS)
    by.party.lock()
    standing = approved.standing(day_of(at)).filter(unit=unit)
    standing.update(changed_on=day_of(at))
    for old in standing.order_by("pk").values("product", *ANSWERS):
        if not _open_case(unit, product := old.pop("product")):
            _start(unit, product, {**old, "supported_mw": 0, "test": {}}, by, at)
    CHANGED.record(by=by, at=at, subject=unit, data={"unit": unit.code, "what": what})
    assert by.party.tso is not None
    message = gettext_noop("%(party)s has changed the equipment of %(unit)s, which must be assessed again: %(what)s")
    args = {"party": by.party, "unit": unit, "what": what}
    url = unit.get_absolute_url()
    notices.notify(
        by.party.tso,
        message,
        args,
        kind=notices.Kind.REASSESSMENT,
        at=at,
        url=url,
        article=section("1.1"),
        mail_to=cases.CASEWORKERS,
    )


def due(today: date) -> QuerySet[StepTest]:
    soon = Q(changed_on__isnull=False) | Q(valid_until__lte=today + NOTICE_DAYS[0] * DAY)
    return approved.standing(today).filter(soon).select_related("unit").defer("test").order_by("valid_until", "pk")


def remind(today: date, at: datetime) -> None:
    ending = approved.standing(today).filter(valid_until__in=[today + days * DAY for days in NOTICE_DAYS])
    for case in ending.select_related("party").defer("test"):
        message = gettext_noop("The prequalification of %(subject)s expires on %(day)s. Days left: %(days)s")
        assert case.valid_until is not None
        args = {"subject": case.subject, "day": str(case.valid_until), "days": str((case.valid_until - today).days)}
        notices.notify_once(
            case.party,
            message,
            args,
            kind=notices.Kind.REASSESSMENT,
            mail_to=TRADERS,
            at=at,
            url=case.get_absolute_url(),
            article=section("1.1"),
        )
