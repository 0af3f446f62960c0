"""Providers report the aFRR capacity that they really had, and staff excuse deviations."""

from datetime import date, datetime
from functools import cache, partial

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.obligations.models import Availability, Excuse
from markets.settling import FINAL_AFTER
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Role
from portal.reading import Table
from portal.reading.faults import Faults
from portal.rules.markettime import DAY, QUARTER, Period, day_of, days, label
from portal.rules.refusals import Refusal, Refused
from portal.storage import bulk
from qualification import register
from qualification.models import StationGroup

EXCUSED = audit.Event("afrr.excused", gettext_noop("Excused %(group)s %(direction)s from %(start)s to %(end)s"))
LONGEST_EXCUSE = 31 * DAY


def with_groups(table: Table, faults: Faults, *, by: Actor, at: datetime) -> Table:
    """A row for each quarter, with the ids of its `group` and `party`.

    A provider reports on its own station groups, until the day's settlement is final.
    """
    by.require(TRADERS)
    groups, table = cache(partial(register.groups_on, party=by.party)), table.by_period().with_days()

    def group(code: str, day: date) -> int | Refusal:
        if code not in groups(day):
            message = gettext_noop("You have no station group %(group)s on %(day)s")
            return Refusal(message, {"group": code, "day": day}, "8(1)", column="station_group")
        if day_of(at) > day + (terms := terms_for(day))[FINAL_AFTER]:
            message = gettext_noop("The settlement of %(day)s is final")
            return Refusal(message, {"day": day}, terms.article(FINAL_AFTER), column="start")
        return groups(day)[code].id

    return table.adding(group=faults.sift(table, group, "station_group", "day"), party=[by.party.pk] * table.count)


@transaction.atomic
def report(*, table: Table, by: Actor, at: datetime) -> Stored:
    table = with_groups(table, faults := Faults(), by=by, at=at)
    faults.refuse()
    names = ("start", "group", "direction", "party", "mw")
    bulk.insert(Availability, names, table.cells(*names), replace_on=names[:3])
    changes.touch(table["day"], gettext_noop("aFRR availability was reported"), at=at)
    summary = gettext("%(count)s quarters of availability.") % {"count": table.count}
    return Stored(summary, f"{reverse('obligations')}?day={min(table['day'])}")


@transaction.atomic
def excuse(*, group: StationGroup, direction: str, period: Period, reason: str, by: Actor, at: datetime) -> None:
    by.require({Role.MARKET, Role.SETTLEMENT})
    if not period.start < period.end <= period.start + LONGEST_EXCUSE:
        raise Refused(Refusal(gettext_noop("The end must be after the start, and within 31 days of it"), column="end"))
    row = Excuse.objects.create(
        party=group.party, group=group, direction=direction, start=period.start, end=period.end, reason=reason
    )
    touched = days(day_of(period.start), day_of(period.end - QUARTER))
    changes.touch(touched, gettext_noop("An aFRR deviation was excused"), at=at)
    about = {"group": group.code, "direction": direction, "start": label(period.start), "end": label(period.end)}
    EXCUSED.record(by=by, at=at, party=group.party, subject=row, data=about | {"reason": reason})
    message = gettext_noop("The aFRR obligation of %(group)s %(direction)s counts as met from %(start)s to %(end)s")
    notices.notify(
        group.party,
        message,
        about,
        kind=notices.Kind.OBLIGATION_EXCUSED,
        at=at,
        article="28(2)(a)",
        url=f"{reverse('obligations')}?day={touched[0]}",
    )
