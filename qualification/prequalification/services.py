"""Asking for the prequalification of one object."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext_noop

from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.models import Role
from portal.rules.markettime import day_of
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases import evidence
from qualification.cases import services as cases
from qualification.cases.models import OPEN, WITH_APPLICANT, CaseKind
from qualification.models import GroupKind
from qualification.prequalification.kind import largest_period, volume_faults
from qualification.prequalification.models import Prequalification
from qualification.prequalification.rules.logs import read_logs
from qualification.prequalification.rules.standards import STANDARDS
from qualification.prequalification.rules.trial import Sample
from qualification.resources.models import ObjectPeriod, RegulatingObject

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


def judge(case: Prequalification, samples: Sequence[Sample], day: date) -> None:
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


def subject_of(unit: RegulatingObject, product: str, direction: str) -> str:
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
    subject = subject_of(unit, product, direction)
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
    judge(case, samples, day_of(at))
    case.save()


def log_csv(samples: Sequence[Sample]) -> bytes:
    rows = (f"{plain(sample.second)},{plain(sample.set_point)},{plain(sample.measured)}\n" for sample in samples)
    return ("time,set_point,measured\n" + "".join(rows)).encode()
