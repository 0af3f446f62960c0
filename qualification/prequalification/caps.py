"""Volume caps for flexibility groups, and what is left of each (Art. 8a(3))."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_UP, Decimal

from django.db import transaction
from django.db.models import Max
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.rules.editions import Figure
from portal.rules.markettime import day_of
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, Refused
from qualification.cases.models import State
from qualification.cases.rules.deadlines import Span
from qualification.cases.services import CASEWORKERS
from qualification.models import valid_on
from qualification.prequalification.models import Prequalification
from qualification.resources.models import ObjectPeriod, VolumeCap

ARTICLE = "8a(3)"
REVIEW = Figure("flexibility.cap_review", gettext_noop("Time until a cap is evaluated"), Span(months=12), "", ARTICLE)
REMIND_DAYS = (30, 0)
PUBLISHED = audit.Event("cap.published", gettext_noop("Capped flexibility groups in %(where)s at %(mw)s MW"))
LIFTED = audit.Event("cap.lifted", gettext_noop("Lifted the cap on flexibility groups in %(where)s"))
Held = dict[int, tuple[ObjectPeriod, Decimal]]  # by object: what it is, and its largest prequalified volume


@dataclass(frozen=True)
class Standing:
    cap: VolumeCap
    up_used: Decimal
    down_used: Decimal

    @property
    def up_left(self) -> Decimal:
        return max(ZERO, self.cap.mw - self.up_used)

    @property
    def down_left(self) -> Decimal:
        return max(ZERO, self.cap.mw - self.down_used)

    @property
    def review_on(self) -> date:
        return _review_on(self.cap)


def _review_on(cap: VolumeCap) -> date:
    return terms_for(cap.valid_from)[REVIEW].after(cap.valid_from)


def _where(cap: VolumeCap) -> str:
    return f"{cap.zone} {cap.part}".strip()


@scopes_disabled()  # a cap is shared by all providers, and only sums leave this module
def _held(direction: str, day: date) -> Held:
    approved = Prequalification.objects.filter(valid_on(day), state=State.APPROVED, direction=direction)
    volumes = dict(approved.filter(object__flexible=True).values_list("object").annotate(Max("mw")))
    periods = ObjectPeriod.objects.filter(object__flexible=True, object__in=approved.values("object"))
    periods = periods.exclude(valid_until__lte=day).order_by("-valid_from")
    return {period.object_id: (period, volumes[period.object_id]) for period in periods}


def _under(cap: VolumeCap, period: ObjectPeriod, direction: str, mw: Decimal) -> Decimal:
    """A group counts in a part of a zone by its share there. Resources without a grid area might be anywhere."""
    way = int(direction == Direction.DOWN)
    capacity = (period.up_mw, period.down_mw)[way]
    if period.zone != cap.zone or not capacity:
        return ZERO
    inside = capacity
    if cap.part:
        areas = {"", *(area.casefold() for area in cap.grid_areas)}
        inside = sum((Decimal(own[way]) for area, own in period.areas.items() if area.casefold() in areas), ZERO)
    return (min(mw, capacity) * inside / capacity).quantize(Decimal("0.001"), ROUND_UP)


def _used(cap: VolumeCap, held: Held, direction: str) -> Decimal:
    return sum((_under(cap, period, direction, mw) for period, mw in held.values()), ZERO)


def standings(day: date) -> list[Standing]:
    caps = list(VolumeCap.objects.filter(valid_on(day)).order_by("zone", "part"))
    if not caps:
        return []
    up, down = _held(Direction.UP, day), _held(Direction.DOWN, day)
    return [Standing(cap, _used(cap, up, Direction.UP), _used(cap, down, Direction.DOWN)) for cap in caps]


def cap_faults(period: ObjectPeriod, direction: str, mw: Decimal, day: date) -> Iterator[Refusal]:
    """A group counts once, by its largest product. Renewing what it has already is never stopped."""
    caps = list(VolumeCap.objects.filter(valid_on(day), zone=period.zone))
    held = _held(direction, day) if caps else {}
    had = held.pop(period.object_id, (period, ZERO))[1]
    for cap in caps if mw > had else ():
        left, needed = cap.mw - _used(cap, held, direction), _under(cap, period, direction, mw)
        if needed > max(left, ZERO):
            message = gettext_noop("The group needs %(needed)s MW of the cap in %(where)s, and %(left)s MW is left")
            args = {"needed": plain(needed), "where": _where(cap), "left": plain(max(left, ZERO))}
            yield Refusal(message, args, ARTICLE, column="mw")


@transaction.atomic
def publish(
    *, zone: str, part: str, grid_areas: Sequence[str], mw: Decimal | None, assessment: str, by: Actor, at: datetime
) -> None:
    """Replaces the cap of the same name from today; without `mw`, lifts it. Volumes already approved stand."""
    by.require(CASEWORKERS)
    if mw is not None and bool(part) != bool(grid_areas):
        message = gettext_noop("A part of a zone needs both a name and its grid areas")
        raise Refused(Refusal(message, {}, ARTICLE, column="grid_areas" if part else "part"))
    by.party.lock()
    today = day_of(at)
    replaced = VolumeCap.objects.filter(zone=zone, part=part, valid_until=None).update(valid_until=today)
    cap = VolumeCap(tso=by.party, zone=zone, part=part, grid_areas=list(grid_areas), assessment=assessment)
    if mw is None:
        if not replaced:
            raise Refused(Refusal(gettext_noop("There is no such cap to lift"), column="mw"))
        LIFTED.record(by=by, at=at, data={"where": _where(cap), "assessment": assessment})
        return
    cap.mw, cap.valid_from = mw, today
    cap.save()
    PUBLISHED.record(by=by, at=at, subject=cap, data={"where": _where(cap), "mw": plain(mw)})


def remind(today: date, at: datetime) -> None:
    """Publishing a cap again, changed or not, records its evaluation."""
    message = gettext_noop("The cap in %(where)s must be evaluated and published again by %(due)s. Days left: %(days)s")
    for cap in VolumeCap.objects.filter(valid_on(today)):
        due = _review_on(cap)
        if (left := (due - today).days) in REMIND_DAYS:
            args = {"where": _where(cap), "due": str(due), "days": str(left)}
            notices.notify_once(
                cap.tso,
                message,
                args,
                kind=notices.Kind.DEADLINE,
                mail_to=CASEWORKERS,
                at=at,
                url=reverse("caps"),
                article=ARTICLE,
            )
