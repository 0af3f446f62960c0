"""When an approved volume must be assessed again, and temporary dispensations."""

from collections.abc import Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import Count, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import PARTICIPANTS, TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import DAY, day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases import services as cases
from qualification.cases.models import OPEN, State
from qualification.cases.rules.deadlines import SECTION_4
from qualification.grouping import volumes
from qualification.prequalification.kind import standing
from qualification.prequalification.models import Cause, Dispensation, DispensationCase, Prequalification
from qualification.prequalification.rules.standards import NOTICE, STANDARDS
from qualification.resources.models import RegulatingObject
from qualification.resources.queries import removed_objects
from qualification.resources.revision import Change

WARN_DAYS = (182, 30, 7)
EQUIPMENT = audit.Event("object.equipment_changed", gettext_noop("Reported changed equipment in %(object)s: %(what)s"))
NOTICED = audit.Event("object.reassessment", gettext_noop("%(object)s must be assessed again by %(day)s: %(reason)s"))
DISPENSED = audit.Event(
    "object.dispensation", gettext_noop("%(object)s has a dispensation for %(product)s until %(day)s: %(reason)s")
)
_NOTHING_APPROVED = gettext_noop("“%(object)s” has no approved volume to assess again")


def due(today: date) -> QuerySet[Prequalification]:
    """Approvals that need a new case now, or have expired for want of one."""
    return Prequalification.objects.filter(state=State.APPROVED, reassess_on__lte=today + max(WARN_DAYS) * DAY)


def _flag(units: Sequence[RegulatingObject], day: date, at: datetime) -> int:
    """The volume stays in the market while the change is assessed."""
    flagged = standing(day_of(at)).filter(object__in=units)
    names = sorted(set(flagged.values_list("object__name", flat=True)))
    for case in flagged:
        case.reassess_on, case.cause = min(day, case.reassess_on or day), Cause.EQUIPMENT
        case.save(update_fields=["reassess_on", "cause"])
    if names:
        provider = units[0].party
        assert provider.tso is not None
        message = gettext_noop(
            "Equipment has changed in %(first)s (objects in all: %(count)s), so %(party)s must prequalify again"
        )
        args, url = (
            {"party": provider, "first": names[0], "count": len(names)},
            reverse("prequalifications") + "?due=on",
        )
        for party, roles in ((provider, PARTICIPANTS), (provider.tso, cases.CASEWORKERS)):
            notices.notify(
                party, message, args, kind=notices.Kind.REASSESSMENT, at=at, url=url, article=SECTION_4, mail_to=roles
            )
    return len(names)


def follow_changes(changes: Sequence[Change], day: date, by: Actor, at: datetime) -> None:
    flagged: dict[date, list[RegulatingObject]] = {}
    for change in changes:
        if change.cancelled_days:
            _unflag(change)
        if change.equipment_on:
            flagged.setdefault(change.equipment_on, []).append(change.object)
    for since, units in flagged.items():
        _flag(units, since, at)
    if day == day_of(at):
        close_removed(day, at)


def _unflag(change: Change) -> None:
    """The announced change of equipment has been cancelled."""
    flagged = {"object": change.object, "cause": Cause.EQUIPMENT, "reassess_on__in": change.cancelled_days}
    for case in Prequalification.objects.filter(**flagged):
        assert case.valid_until is not None
        case.reassess_on, case.cause = min(
            [(case.valid_until, _why_it_ends(case)), *((day, Cause.EQUIPMENT) for day in change.equipment_days)]
        )
        case.save(update_fields=["reassess_on", "cause"])


def _why_it_ends(case: Prequalification) -> Cause:
    assert case.valid_until
    if case.valid_until != case.granted_until:
        return Cause.NOTICE
    if case.valid_until == case.provisional_until:
        return Cause.PROVISIONAL
    waived = Dispensation.objects.filter(object=case.object_id, product=case.product, valid_until=case.valid_until)
    return Cause.DISPENSATION if waived.exists() else Cause.AGE


def close_removed(today: date, at: datetime) -> None:
    """An object keeps its approvals and open cases until its removal takes effect."""
    gone = Prequalification.objects.filter(object__in=removed_objects(today))
    gone.filter(state=State.APPROVED, valid_until__gt=today).update(valid_until=today)
    gone.exclude(reassess_on=None).update(reassess_on=None)
    asked = DispensationCase.objects.filter(object__in=removed_objects(today), state__in=OPEN)
    for case in (*gone.filter(state__in=OPEN), *asked):
        cases.lapse(case=case, at=at)


@transaction.atomic
def report_equipment(*, unit: RegulatingObject, what: str, by: Actor, at: datetime) -> None:
    """For a change that the table of resources does not show, such as a new governor."""
    by.require(TRADERS)
    unit.party.lock()
    if not _flag([unit], day_of(at), at):
        raise Refused(Refusal(_NOTHING_APPROVED, {"object": unit.name}))
    EQUIPMENT.record(by=by, at=at, subject=unit, data={"object": unit.name, "what": what})


@transaction.atomic
def give_notice(*, unit: RegulatingObject, day: date, reason: str, by: Actor, at: datetime) -> None:
    """The object's volumes expire on `day`, unless they are approved again."""
    by.require(cases.CASEWORKERS)
    unit.party.lock()
    today = day_of(at)
    if day < (earliest := terms_for(today)[NOTICE].after(today)):
        message = gettext_noop("With the notice that the terms require, the earliest day is %(day)s")
        raise Refused(Refusal(message, {"day": earliest}, SECTION_4, column="day"))
    longer = list(standing(day).filter(object=unit))
    if not longer:
        raise Refused(Refusal(gettext_noop("No volume of “%(object)s” holds beyond that day"), {"object": unit.name}))
    for case in longer:
        case.valid_until = day
        if case.cause != Cause.EQUIPMENT:
            case.reassess_on, case.cause = day, Cause.NOTICE
        case.save()
    volumes.follow([unit.pk], day, at)
    args = {"object": unit.name, "day": day, "reason": reason}
    NOTICED.record(by=by, at=at, party=unit.party, subject=unit, data=args)
    notices.notify(
        unit.party,
        NOTICED.message,
        args,
        kind=notices.Kind.REASSESSMENT,
        at=at,
        url=unit.get_absolute_url(),
        article=SECTION_4,
    )


@transaction.atomic
def dispense(
    *, unit: RegulatingObject, product: str, article: str, until: date, reason: str, by: Actor, at: datetime
) -> Dispensation:
    by.require(cases.CASEWORKERS)
    today, standard, faults = day_of(at), STANDARDS[product], []
    if article not in (*standard.waivers, *standard.other_dispensations):
        faults.append(Refusal(gettext_noop("That article gives no dispensation for %(product)s"), {"product": product}))
    if until <= today:
        faults.append(Refusal(gettext_noop("A dispensation must end after today"), {}, article, column="until"))
    refuse_any(faults)
    given = Dispensation.objects.create(
        party=unit.party,
        object=unit,
        product=product,
        article=article,
        reason=reason,
        valid_from=today,
        valid_until=until,
    )
    args = {"object": unit.name, "product": product, "day": until, "reason": reason}
    DISPENSED.record(by=by, at=at, party=unit.party, subject=unit, data=args)
    notices.notify(
        unit.party,
        DISPENSED.message,
        args,
        kind=notices.Kind.PREQUALIFICATION,
        at=at,
        url=unit.get_absolute_url(),
        article=article,
    )
    return given


def remind(today: date, at: datetime) -> None:
    ending = due(today).filter(valid_until__in=[today + days * DAY for days in (*WARN_DAYS, 0)])
    for party_id, day, count in (
        ending.values_list("party", "valid_until").annotate(Count("pk")).order_by("valid_until")
    ):
        message = gettext_noop("Prequalified volumes that expire on %(day)s: %(count)s. Days left to renew: %(days)s")
        if day == today:
            message = gettext_noop("Prequalified volumes that expired on %(day)s and can no longer be bid: %(count)s")
        args = {"day": str(day), "count": str(count), "days": str((day - today).days)}
        url = reverse("prequalifications") + "?due=on"
        notices.notify_once(
            Organisation.objects.get(pk=party_id),
            message,
            args,
            kind=notices.Kind.REASSESSMENT,
            mail_to=TRADERS,
            at=at,
            url=url,
            article=SECTION_4,
        )
