"""Asking for prequalification, one object at a time or many flexibility groups at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal import notices
from portal.access import PARTICIPANTS, TRADERS, Actor
from portal.clock import terms_for
from portal.models import Organisation, Role
from portal.options import Option
from portal.rules.markettime import day_of
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases import evidence
from qualification.cases import services as cases
from qualification.cases.models import OPEN, WITH_APPLICANT, CaseKind, State
from qualification.grouping import volumes
from qualification.models import GroupKind
from qualification.prequalification import requirements
from qualification.prequalification.kind import capacity, largest_period, standing, suggested_mw, volume_faults
from qualification.prequalification.models import Prequalification
from qualification.prequalification.rules.logs import read_logs
from qualification.prequalification.rules.standards import STANDARDS
from qualification.prequalification.rules.trial import Sample
from qualification.resources.models import ObjectPeriod, RegulatingObject
from qualification.resources.queries import periods_from
from qualification.resources.rules.conditions import GROUP_LEAST, GROUP_MOST

LOG = "log"
CHART_POINTS = 400
TOLERANCE = Option(
    "prequalification.tolerance_percent",
    gettext_noop("Tolerance of a test log"),
    Decimal(10),
    Role.QUALIFICATION,
    "%",
    "6(3)(b)",
    gettext_noop("Of the step. The terms give no figure, and this one is unconfirmed."),
)


def _sign(period: ObjectPeriod | None, direction: str, samples: Sequence[Sample]) -> int | None:
    """Up is more power fed in, or less drawn. A flexibility group may be logged either way."""
    if period is None or period.kind == GroupKind.FLEXIBILITY:
        return None
    drawn = period.kind == GroupKind.CONSUMPTION and max(sample.set_point for sample in samples) > 0
    return 1 if (direction == Direction.UP) != drawn else -1


def _judge(case: Prequalification, samples: Sequence[Sample], day: date) -> None:
    sign = _sign(largest_period(case.object, case.direction, day), case.direction, samples)
    verdict = STANDARDS[case.product].judge(samples, terms_for(day), abs(TOLERANCE.on(day)) / 100, sign)
    case.supported_mw = verdict.supported_mw.quantize(Decimal("0.001"), "ROUND_DOWN")
    case.test = {
        "figures": [(name, None if value is None else plain(value)) for name, value in verdict.figures.items()],
        "findings": [(finding.message, dict(finding.args), finding.article) for finding in verdict.findings],
        "curves": [(name, _thinned(points)) for name, points in verdict.curves.items()],
    }


def _thinned(points: Sequence[tuple[Decimal, Decimal]]) -> list[tuple[str, str]]:
    """Few enough to draw. The lowest and highest of each stretch stay, so that no dip is hidden."""
    size = len(points) * 2 // CHART_POINTS + 1
    stretches = (points[start : start + size] for start in range(0, len(points), size))
    kept = {pick(stretch, key=lambda point: point[1]) for stretch in stretches for pick in (min, max)}
    return [(plain(x), plain(round(y, 3))) for x, y in sorted(kept | {points[-1]})]


def _subject(unit: RegulatingObject, product: str, direction: str) -> str:
    return f"{unit.name}, {product} {direction}"


@transaction.atomic
def start(
    *, unit: RegulatingObject, product: str, direction: str, mw: Decimal, description: str = "", by: Actor, at: datetime
) -> Prequalification:
    by.require(TRADERS)
    by.party.lock()
    faults = list(volume_faults(unit, product, direction, mw, day_of(at)))
    alike = {"party": by.party, "object": unit, "product": product, "direction": direction}
    if Prequalification.objects.filter(**alike, state__in=OPEN).exists():
        faults.append(Refusal(gettext_noop("A case is open already for this object, product and direction")))
    refuse_any(faults)
    subject = _subject(unit, product, direction)
    case = Prequalification.objects.create(
        **alike, kind=CaseKind.PREQUALIFICATION, subject=subject, asked_mw=mw, description=description
    )
    cases.record(cases.STARTED, case, by, at)
    return case


@transaction.atomic
def amend(*, case: Prequalification, mw: Decimal, description: str, by: Actor, at: datetime) -> None:
    by.require(TRADERS)
    cases.hold(case, WITH_APPLICANT)
    refuse_any(volume_faults(case.object, case.product, case.direction, mw, day_of(at)))
    case.asked_mw, case.description, case.mw, case.provisional_until = mw, description, None, None
    case.save()


@transaction.atomic
def attach_log(*, case: Prequalification, name: str, content: bytes, by: Actor, at: datetime) -> None:
    """Replaces the case's log, and judges it."""
    by.require(TRADERS)
    cases.hold(case, WITH_APPLICANT)
    for file in evidence.files_of(case).filter(item=LOG):
        evidence.detach(case=case, file=file, by=by, at=at)
    evidence.attach(case=case, item=LOG, name=name, content=content, by=by, at=at)
    logs = read_logs(content)
    samples = logs.get(case.object.name) or logs.get("")
    if not samples:
        raise Refused(Refusal(gettext_noop("The log has no rows for “%(object)s”"), {"object": case.object.name}))
    _judge(case, samples, day_of(at))
    case.save()


def log_csv(samples: Sequence[Sample]) -> bytes:
    rows = (f"{plain(sample.second)},{plain(sample.set_point)},{plain(sample.measured)}\n" for sample in samples)
    return ("time,set_point,measured\n" + "".join(rows)).encode()


def unasked(party: Organisation, product: str, direction: str, day: date) -> list[tuple[RegulatingObject, Decimal]]:
    """Each flexibility group that is large enough, and has neither an open case nor an approval for years to come."""
    alike = {"party": party, "product": product, "direction": direction}
    asked = Prequalification.objects.filter(**alike, state__in=OPEN)
    settled = standing(day).filter(**alike, cause="age", reassess_on__gt=day.replace(day=1, year=day.year + 1))
    periods = periods_from(day).filter(party=party, object__flexible=True).select_related("object")
    periods = periods.exclude(object__in=asked.values("object")).exclude(object__in=settled.values("object"))
    least, most = terms_for(day)[GROUP_LEAST], terms_for(day)[GROUP_MOST]
    sized = {
        period.object: capacity(period, direction) for period in periods.order_by("object__name", f"{direction}_mw")
    }
    return [(unit, min(mw, unit.limit_mw or most, most)) for unit, mw in sized.items() if mw >= least]


@transaction.atomic
def submit_groups(
    *, product: str, direction: str, log: bytes = b"", confirmed: int | None = None, by: Actor, at: datetime
) -> int:
    """Opens and submits a case for each group that needs one. With a log, only for those that it names.

    `confirmed` is the version of the further requirements that the provider confirms for all of them.
    """
    by.require(TRADERS)
    logs = read_logs(log) if log else {}
    by.party.lock()
    groups = unasked(by.party, product, direction, day_of(at))
    message = gettext_noop("“%(object)s” in the log's column object is no flexibility group that waits for this")
    unknown = logs.keys() - {unit.name for unit, _mw in groups}
    faults = [Refusal(message, {"object": name}, row=logs[name][0].row) for name in sorted(unknown)]
    groups = [(unit, mw) for unit, mw in groups if not logs or unit.name in logs]
    if not (groups or faults):
        raise Refused(Refusal(gettext_noop("No flexibility group of 1 MW or more waits for this"), {}, "8a(2)(e)"))
    if (further := requirements.in_force(product)) and further.pk != confirmed:
        unconfirmed = Refusal(requirements.UNCONFIRMED, {"product": product}, further.article, column="confirmed")
        raise Refused(*faults, unconfirmed)
    for unit, mw in groups:
        case = start(unit=unit, product=product, direction=direction, mw=mw, by=by, at=at)
        if further:
            requirements.confirm(case=case, seen=further.pk, by=by, at=at)
        try:
            if logs:
                _judge(case, logs[unit.name], day_of(at))
                case.save()
                evidence.attach(case=case, item=LOG, name="log.csv", content=log_csv(logs[unit.name]), by=by, at=at)
            cases.submit(case=case, quiet=True, by=by, at=at)
        except Refused as refused:
            row = logs[unit.name][0].row if logs else None
            faults += [replace(refusal, row=refusal.row or row) for refusal in refused.refusals]
    refuse_any(faults)
    assert by.party.tso is not None
    message = gettext_noop("%(party)s has submitted flexibility groups for %(product)s %(direction)s: %(count)s")
    args = {"party": by.party, "count": len(groups), "product": product, "direction": direction}
    notices.notify(by.party.tso, message, args, at=at, url=reverse("prequalify-approve"), mail_to=cases.CASEWORKERS)
    return len(groups)


@dataclass
class Outcome:
    approved: int = 0
    seconding: int = 0
    stopped: list[tuple[Prequalification, Sequence[Refusal]]] = field(default_factory=list)


@transaction.atomic
def approve_groups(
    *,
    chosen: Collection[tuple[Prequalification, int]],
    provisional_until: date | None,
    reasons: str,
    requirements_met: bool = False,
    by: Actor,
    at: datetime,
) -> Outcome:
    """Each case, at the version seen, for what its log supports. One that is stopped holds up no other."""
    by.require(cases.CASEWORKERS)
    by.party.lock()
    outcome, told = Outcome(), dict[Organisation, int]()
    with volumes.together(at):
        for case, version in chosen:
            passed = case.supported_mw
            terms: dict[str, Any] = {"mw": suggested_mw(case, day_of(at)) or case.asked_mw}
            terms["requirements_met"] = requirements_met
            terms["provisional_until"] = provisional_until if passed is None else None
            try:
                cases.approve(case=case, reasons=reasons, terms=terms, version=version, quiet=True, by=by, at=at)
            except Refused as refused:
                outcome.stopped.append((case, refused.refusals))
                continue
            if case.state == State.APPROVED:
                told[case.party] = told.get(case.party, 0) + 1
            outcome.seconding += case.state == State.SECONDING
    for party, count in told.items():
        message, url = (
            gettext_noop("Flexibility groups that were prequalified: %(count)s"),
            reverse("prequalifications"),
        )
        notices.notify(party, message, {"count": count}, at=at, url=url, article="8a(2)(e)", mail_to=PARTICIPANTS)
    if outcome.seconding:
        message, url = (
            gettext_noop("Flexibility groups that await a second approver: %(count)s"),
            reverse("prequalify-approve"),
        )
        notices.notify(by.party, message, {"count": outcome.seconding}, at=at, url=url, mail_to=cases.CASEWORKERS)
    outcome.approved = sum(told.values())
    return outcome
