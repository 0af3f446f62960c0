"""What a provider's change to an object does to its station group."""

from collections.abc import Sequence
from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext_noop

from portal import audit, notices
from portal.access import Actor
from portal.clock import terms_for
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, refuse_any
from qualification.cases.services import CASEWORKERS
from qualification.grouping import volumes
from qualification.grouping.models import Assignment
from qualification.resources.agreements import brp_faults, is_confirmed
from qualification.resources.models import ObjectPeriod
from qualification.resources.revision import Change
from qualification.resources.rules.conditions import ASSIGNMENT

LEFT = audit.Event(
    "object.unassigned",
    gettext_noop("%(object)s no longer fits %(group)s from %(day)s, and needs another station group"),
)


def _nature(period: ObjectPeriod) -> tuple[str, str, str]:
    return period.zone, period.kind, period.technology if period.kind == "production" else ""


def follow_changes(changes: Sequence[Change], day: date, by: Actor, at: datetime) -> None:
    """A group takes a new BRP if all its objects do. An object that no longer fits leaves, and staff assign it anew."""
    changed = {change.object.pk: change for change in changes}
    current = Assignment.objects.filter(party=by.party).exclude(valid_until__lte=day).select_related("group")
    assignments = list(current.filter(group__in=current.filter(object__in=changed).values("group")))
    new_brps = {pk: c.after.brp for pk, c in changed.items() if c.after and c.after.brp_id != c.before.brp_id}
    in_market = {new_brps[assignment.object_id] for assignment in assignments if assignment.object_id in new_brps}
    refuse_any(fault for brp in in_market for fault in brp_faults(by.party, brp, day, is_confirmed(by.party, brp)))
    brps: dict[int, set[object]] = {}
    for assignment in assignments:
        if assignment.object_id not in changed or changed[assignment.object_id].after:
            brps.setdefault(assignment.group_id, set()).add(new_brps.get(assignment.object_id))
    for assignment in assignments:
        change = changed.get(assignment.object_id)
        if change is None:
            continue
        if change.after is None:
            _end(assignment, day)
        elif _nature(change.after) != _nature(change.before) or (
            change.object.pk in new_brps and len(brps[assignment.group_id]) > 1
        ):
            _leave(assignment, change, day, by, at)
    volumes.rebuild({assignment.group for assignment in assignments}, day, at)


def _end(assignment: Assignment, day: date) -> None:
    if assignment.valid_from >= day:
        assignment.delete()
    else:
        assignment.valid_until = day
        assignment.save(update_fields=["valid_until"])


def _leave(assignment: Assignment, change: Change, day: date, by: Actor, at: datetime) -> None:
    unit, today = change.object, day_of(at)
    if assignment.valid_until or assignment.valid_from > day:
        message = gettext_noop("“%(object)s” changes its station group on %(day)s. Date this change after that")
        args = {"object": unit.name, "day": assignment.valid_until or assignment.valid_from}
        refuse_any([Refusal(message, args, "8(5)", column="valid_from")])
    _end(assignment, day)
    unit.assign_by = terms_for(today)[ASSIGNMENT].after(today)
    unit.save(update_fields=["assign_by"])
    data = {"object": unit.name, "group": assignment.group.code, "day": day}
    LEFT.record(by=by, at=at, subject=unit, data=data)
    assert by.party.tso is not None
    notices.notify(by.party, LEFT.message, data, at=at, url=unit.get_absolute_url(), article="8(2)")
    notices.notify(
        by.party.tso, LEFT.message, data, at=at, url=reverse("assignments"), article="8(4)", mail_to=CASEWORKERS
    )
