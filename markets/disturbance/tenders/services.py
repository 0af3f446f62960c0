"""Staff invite bids for a month (Art. 47), or for an extra purchase within one (Art. 51)."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation.orders.manual import NATIONAL
from markets.disturbance.models import Lot, Segment, SegmentHour, Tender
from markets.disturbance.tenders import dimensioning
from markets.disturbance.tenders.rules import calendar
from markets.disturbance.tenders.rules.calendar import SegmentPlan
from markets.staff import COUNTRY, require_operator
from portal.access import TRADERS, Actor
from portal.calendar import opening
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.rules.markettime import Period, day_of, label
from portal.rules.refusals import Refusal, Refused, refuse_any

INVITED = audit.Event("tender.invited", gettext_noop("Invited bids for %(tender)s, with the gate at %(gate)s"))
MOVED = audit.Event("tender.moved", gettext_noop("Moved the gate of %(tender)s from %(was)s to %(gate)s: %(reason)s"))


def months() -> set[date]:
    return {day_of(start) for start in Tender.objects.filter(extends=None).values_list("start", flat=True)}


def plan_of(segment: Segment) -> SegmentPlan:
    volumes = {(lot.zone, lot.direction): lot.mw for lot in segment.lots.all()}
    return SegmentPlan(segment.name, segment.weekdays, segment.first_hour, segment.last_hour, volumes)


@transaction.atomic
def invite(
    *,
    month: date,
    segments: Sequence[SegmentPlan],
    closes_at: datetime,
    binding_until: datetime,
    note: str = "",
    by: Actor,
    at: datetime,
) -> Tender:
    """Bidding opens at once."""
    require_operator(by)
    by.party.lock()
    period, terms = calendar.month_period(month), terms_for(month)
    refuse_any(
        [
            *calendar.check_month(month, months(), at, terms),
            *calendar.check_gate(period.start, closes_at, terms),
            *calendar.check_order(period.start, closes_at, binding_until, at),
            *calendar.check_segments(segments, calendar.month_period(month.replace(day=1)), NATIONAL),
        ]
    )
    tender = Tender(name=calendar.name_of(month), closes_at=closes_at, binding_until=binding_until, note=note)
    message = gettext_noop("The mFRR-D tender %(tender)s takes bids until %(gate)s")
    return _announce(tender, period, segments, message, "47(1)", by, at)


@transaction.atomic
def call_for_extra(
    *,
    segment: Segment,
    zone: str,
    direction: str,
    mw: Decimal,
    period: Period,
    closes_at: datetime,
    binding_until: datetime,
    reason: str,
    by: Actor,
    at: datetime,
) -> Tender:
    """For the hours of a month's segment that lie in `period`."""
    require_operator(by)
    month = segment.tender.lock()
    if month.extends_id or month.published_at is None:
        raise Refused(Refusal(gettext_noop("An extra purchase follows the result of a month's tender"), article="51"))
    plans = [
        SegmentPlan(segment.name, segment.weekdays, segment.first_hour, segment.last_hour, {(zone, direction): mw})
    ]
    faults = list(calendar.check_extra(period, month.period)) or list(calendar.check_segments(plans, period, NATIONAL))
    refuse_any([*faults, *calendar.check_order(period.start, closes_at, binding_until, at)])
    name = f"{month.name}-X{month.extras.count() + 1}"
    tender = Tender(name=name, extends=month, closes_at=closes_at, binding_until=binding_until, note=reason)
    message = gettext_noop("Reserves are short. The extra mFRR-D purchase %(tender)s takes bids until %(gate)s")
    return _announce(tender, period, plans, message, "51", by, at)


def _announce(
    tender: Tender, period: Period, plans: Sequence[SegmentPlan], message: str, article: str, by: Actor, at: datetime
) -> Tender:
    if early := opening.too_early(by.party, day_of(period.start)):
        raise Refused(early)
    tender.start, tender.end, tender.invited_at = period.start, period.end, at
    tender.save()
    for plan in plans:
        times = {"weekdays": sorted(plan.weekdays), "first_hour": plan.first_hour, "last_hour": plan.last_hour}
        segment = Segment.objects.create(tender=tender, name=plan.name, **times)
        SegmentHour.objects.bulk_create(SegmentHour(segment=segment, start=start) for start in plan.hours(period))
        Lot.objects.bulk_create(
            Lot(segment=segment, zone=zone, direction=direction, mw=mw)
            for (zone, direction), mw in plan.volumes.items()
        )
    refuse_any(dimensioning.excess(tender))
    about = {"tender": tender.name, "gate": label(tender.closes_at)}
    INVITED.record(by=by, at=at, subject=tender, data=about)
    _tell_providers(tender, message, about, article, by, at)
    return tender


@transaction.atomic
def reschedule(
    *, tender: Tender, closes_at: datetime, binding_until: datetime, reason: str, by: Actor, at: datetime
) -> None:
    """Providers have planned by the announced gate, so it moves only later, and only while it is open."""
    require_operator(by)
    tender = tender.lock()
    if tender.closed or at >= tender.closes_at:
        raise Refused(Refusal(gettext_noop("The gate has closed, and the bids are binding"), article="47(3)"))
    faults = list(calendar.check_order(tender.start, closes_at, binding_until, at))
    if closes_at < tender.closes_at:
        message = gettext_noop("The gate was announced for %(gate)s, and cannot be brought forward")
        faults.append(Refusal(message, {"gate": label(tender.closes_at)}, "47(1)(c)", column="closes_at"))
    refuse_any(faults)
    about = {"tender": tender.name, "gate": label(closes_at), "due": label(binding_until), "reason": reason}
    MOVED.record(by=by, at=at, subject=tender, data=about | {"was": label(tender.closes_at)})
    Tender.objects.filter(pk=tender.pk).update(closes_at=closes_at, binding_until=binding_until)
    message = gettext_noop("%(tender)s now takes bids until %(gate)s, and they are binding until %(due)s: %(reason)s")
    _tell_providers(tender, message, about, "47(1)(c)", by, at)


def _tell_providers(tender: Tender, message: str, about: dict[str, str], article: str, by: Actor, at: datetime) -> None:
    for party in by.party.parties.filter(country=COUNTRY, bsp_since__isnull=False):
        notices.notify(
            party,
            message,
            about,
            kind=notices.Kind.TENDER,
            at=at,
            url=tender.get_absolute_url(),
            article=article,
            mail_to=TRADERS,
        )
