"""Providers report the aFRR capacity that they really had, and staff excuse deviations."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime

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
from portal.models import Organisation, Role
from portal.reading import Row
from portal.rules.markettime import DAY, QUARTER, Period, day_of, days, label
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.storage import bulk
from qualification import register
from qualification.models import StationGroup
from qualification.rules.group import Group

EXCUSED = audit.Event("afrr.excused", gettext_noop("Excused %(group)s %(direction)s from %(start)s to %(end)s"))
LONGEST_EXCUSE = 31 * DAY


def groups_of(rows: Sequence[Row], party: Organisation) -> dict[date, dict[str, Group]]:
    return {day: register.groups_on(day, party) for day in {day_of(row["start"]) for row in rows}}


def misplaced(rows: Sequence[Row], groups: Mapping[date, Mapping[str, Group]], at: datetime) -> Iterator[Refusal]:
    """A provider reports on its own station groups, until the day's settlement is final."""
    for day, code, number in sorted({(day_of(row["start"]), row["station_group"], row.number) for row in rows}):
        if code not in groups[day]:
            message = gettext_noop("You have no station group %(group)s on %(day)s")
            yield Refusal(message, {"group": code, "day": day}, "8(1)", number, "station_group")
        elif day_of(at) > day + (terms := terms_for(day))[FINAL_AFTER]:
            message = gettext_noop("The settlement of %(day)s is final")
            yield Refusal(message, {"day": day}, terms.article(FINAL_AFTER), number, "start")


@transaction.atomic
def report(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """`rows` are those of an `availability` table, one for each quarter."""
    by.require(TRADERS)
    groups = groups_of(rows, by.party)
    refuse_any(misplaced(rows, groups, at))
    values = (
        (row["start"], groups[day_of(row["start"])][row["station_group"]].id, row["direction"], by.party.pk, row["mw"])
        for row in rows
    )
    key = ("start", "group", "direction")
    bulk.insert(Availability, (*key, "party", "mw"), values, replace_on=key)
    changes.touch(groups, gettext_noop("aFRR availability was reported"), at=at)
    summary = gettext("%(count)s quarters of availability.") % {"count": len(rows)}
    return Stored(summary, f"{reverse('obligations')}?day={min(groups)}")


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
