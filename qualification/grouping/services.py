"""Staff assign objects to station groups (Art. 8(4)) and regroup them (Art. 8(5))."""

from collections.abc import Collection, Sequence
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification import register
from qualification.cases.reminders import remind_staff
from qualification.cases.services import CASEWORKERS
from qualification.grouping import volumes
from qualification.grouping.members import Picture, waiting
from qualification.grouping.models import Assignment, Regrouping
from qualification.grouping.rules.conditions import Exceptable, regrouping_window, stops
from qualification.models import StationGroup
from qualification.resources.models import ObjectPeriod, RegulatingObject

FIRST_NUMBER = 10001
ASSIGNED = audit.Event("object.assigned", gettext_noop("Assigned %(object)s to %(group)s from %(day)s"))
EXCEPTED = audit.Event(
    "object.excepted", gettext_noop("Made an exception from Art. %(articles)s for %(object)s: %(reason)s")
)
SECTION_SET = audit.Event("object.section", gettext_noop("Placed %(object)s in the grid section “%(section)s”"))
REGROUPED = audit.Event(
    "group.regrouped", gettext_noop("From %(day)s, objects move from %(source)s to %(target)s: %(reason)s")
)


def _picture(party: Organisation, by: Actor, at: datetime) -> Picture:
    by.require(CASEWORKERS)
    by.party.lock()  # the codes of new groups run on across parties
    party.lock()
    return Picture([party.pk], day_of(at))


def _new_group(period: ObjectPeriod, name: str, by: Actor, at: datetime) -> StationGroup:
    prefix = f"{by.party.country}KG"
    with scopes_disabled():
        taken = set(StationGroup.objects.filter(code__startswith=prefix).values_list("code", flat=True))
    code = next(
        code for n in range(FIRST_NUMBER, FIRST_NUMBER + len(taken) + 1) if (code := f"{prefix}{n}") not in taken
    )
    name = name or f"{period.zone} {period.technology if period.kind == 'production' else period.kind}"
    group = StationGroup.objects.create(party=period.object.party, code=code, name=name)
    register.GROUP_ADDED.record(
        by=by, at=at, party=group.party, subject=group, data={"code": code, "zone": period.zone}
    )
    return group


def _admit(picture: Picture, ids: Sequence[int], group: StationGroup | None, exception: str) -> str:
    """Refuses unless every rule is met or excepted. Gives the articles of the exceptions."""
    if group and group.pk not in picture.groups:
        raise Refused(
            Refusal(gettext_noop("%(group)s is not a group of this party's registered objects"), {"group": group.code})
        )
    found = stops([picture.members[pk] for pk in ids], picture.inside[group.pk] if group else ())
    excepted = [stop for stop in found if isinstance(stop, Exceptable)]
    faults = [stop for stop in found if stop not in excepted or not exception]
    faults += {stop.article: stop for pk in ids for stop in picture.brp_stops(pk)}.values()
    if faults and faults == excepted:
        faults.append(Refusal(gettext_noop("Record your reason, if you make an exception"), column="exception"))
    refuse_any(faults)
    return ", ".join(stop.article for stop in excepted)


def _settled(picture: Picture, ids: Collection[int], group: StationGroup | None) -> date:
    """The first day on which the group, and those that join it, are as the rules have just judged them."""
    days = [picture.first_day(pk) for pk in ids]
    days += Assignment.objects.filter(object__in=ids, valid_until__isnull=False).values_list("valid_until", flat=True)  # type: ignore[arg-type]
    if group:
        days.append(min(picture.home[member.id].valid_from for member in picture.inside[group.pk]))
        brp_id = picture.periods[picture.inside[group.pk][0].id].brp_id
        days += group.periods.exclude(brp=brp_id).exclude(valid_until=None).values_list("valid_until", flat=True)  # type: ignore[arg-type]
    return max(days)


def _enter(
    units: Sequence[RegulatingObject],
    group: StationGroup,
    day: date,
    excepted: str,
    reason: str,
    by: Actor,
    at: datetime,
) -> None:
    exception = {"excepted": excepted, "reason": reason if excepted else ""}
    Assignment.objects.bulk_create(
        Assignment(party=group.party, object=unit, group=group, valid_from=day, **exception) for unit in units
    )
    for unit in units:
        data = {
            "object": unit.name,
            "group": group.code,
            "day": day,
            "articles": excepted,
            "reason": exception["reason"],
        }
        for event in (ASSIGNED, EXCEPTED) if excepted else (ASSIGNED,):
            event.record(by=by, at=at, party=group.party, subject=unit, data=data)
    volumes.follow([unit.pk for unit in units], day, at)


@transaction.atomic
def assign(
    *,
    party: Organisation,
    object_ids: Sequence[int],
    group: StationGroup | None,
    name: str = "",
    exception: str = "",
    by: Actor,
    at: datetime,
) -> StationGroup:
    """Without a group, a new one is made. `exception` is the reason for one under Art. 8(2)(d) or (g)."""
    picture = _picture(party, by, at)
    if any(pk in picture.home or pk not in picture.members for pk in object_ids):
        raise Refused(Refusal(gettext_noop("Nothing was changed: an object was assigned or removed meanwhile")))
    excepted = _admit(picture, object_ids, group, exception)
    day = _settled(picture, object_ids, group)
    group = group or _new_group(picture.periods[object_ids[0]], name, by, at)
    units = [picture.periods[pk].object for pk in object_ids]
    _enter(units, group, day, excepted, exception, by, at)
    message = gettext_noop("%(object)s is in the station group %(group)s from %(day)s")
    if len(units) > 1:
        message = gettext_noop("%(count)s objects are in the station group %(group)s from %(day)s")
    args = {"object": units[0].name, "count": len(units), "group": group.code, "day": day}
    notices.notify(
        party,
        message,
        args,
        kind=notices.Kind.GROUP_CHANGED,
        at=at,
        url=reverse("group", args=[group.pk]),
        article="8(4)",
    )
    return group


@transaction.atomic
def assign_as_proposed(*, object_ids: Collection[int], by: Actor, at: datetime) -> int:
    """Gives the number that were assigned. Those that a rule stops, or a colleague has assigned, are left."""
    by.require(CASEWORKERS)
    wanted, count = set(object_ids), 0
    for party in Organisation.objects.filter(pk__in=waiting(day_of(at)).filter(pk__in=wanted).values("party")).order_by(
        "pk"
    ):
        picture = _picture(party, by, at)
        sets = {proposal.companions[0]: proposal for proposal in picture.proposals() if proposal.companions}
        for proposal in sets.values():
            group, days = proposal.group, dict[date, list[int]]()
            for pk in proposal.companions:
                if pk in wanted:
                    days.setdefault(picture.first_day(pk), []).append(pk)
            for _day, ids in sorted(days.items()):
                group = assign(party=party, object_ids=ids, group=group, by=by, at=at)
                count += len(ids)
    return count


@transaction.atomic
def set_section(*, unit: RegulatingObject, section: str, by: Actor, at: datetime) -> None:
    """An object that is in a group stays there. Moving it takes a regrouping, with its notice."""
    by.require(CASEWORKERS)
    unit.party.lock()
    unit.grid_section = section
    unit.save(update_fields=["grid_section"])
    SECTION_SET.record(by=by, at=at, party=unit.party, subject=unit, data={"object": unit.name, "section": section})


def commitments(groups: Collection[int], since: date) -> list[register.Commitment]:
    """The bids and obligations of these groups from that day on."""
    found = [commitment for follower in register.FOLLOWERS for commitment in follower.commitments(groups, since)]
    return sorted(found, key=lambda commitment: (commitment.day, commitment.group, commitment.what))


@transaction.atomic
def regroup(
    *,
    source: StationGroup,
    object_ids: Sequence[int],
    target: StationGroup | None,
    name: str = "",
    ground: str,
    reason: str,
    exception: str = "",
    effective_on: date,
    by: Actor,
    at: datetime,
) -> Regrouping:
    """Gives notice, and dates the move ahead."""
    party, today = source.party, day_of(at)
    picture = _picture(party, by, at)
    if any(pk not in picture.home or picture.home[pk].group_id != source.pk for pk in object_ids) or target == source:
        raise Refused(Refusal(gettext_noop("Nothing was changed: an object was moved or removed meanwhile")))
    first, last = regrouping_window(today, terms_for(today))
    if not first <= effective_on <= last:
        message = gettext_noop("With notice today, a regrouping takes effect from %(first)s to %(last)s")
        raise Refused(Refusal(message, {"first": first, "last": last}, "8(5)", column="effective_on"))
    excepted = _admit(picture, object_ids, target, exception)
    settled = max(_settled(picture, object_ids, target), *(picture.home[pk].valid_from for pk in object_ids))
    if effective_on < settled:
        message = gettext_noop(
            "Other changes to these objects or that group are announced up to %(day)s. Choose that day or later"
        )
        raise Refused(Refusal(message, {"day": settled}, "8(5)", column="effective_on"))
    target = target or _new_group(picture.periods[object_ids[0]], name, by, at)
    units = [picture.periods[pk].object for pk in object_ids]
    Assignment.objects.filter(object__in=object_ids, valid_until=None).update(valid_until=effective_on)
    _enter(units, target, effective_on, excepted, exception, by, at)
    regrouping = Regrouping.objects.create(
        party=party,
        source=source,
        target=target,
        moved=[unit.name for unit in units],
        ground=ground,
        reason=reason,
        noticed_at=at,
        effective_on=effective_on,
    )
    args = {"day": effective_on, "source": source.code, "target": target.code, "reason": reason}
    REGROUPED.record(by=by, at=at, party=party, subject=source, data=args)
    notices.notify(
        party,
        REGROUPED.message,
        args,
        kind=notices.Kind.GROUP_CHANGED,
        at=at,
        url=regrouping.get_absolute_url(),
        article=ground,
    )
    return regrouping


def remind(today: date, at: datetime) -> None:
    message = gettext_noop("Objects that need a station group by %(due)s: %(count)s")
    remind_staff(waiting(today), "assign_by", today, message, at=at, url=reverse("assignments"), article="8(4)")
