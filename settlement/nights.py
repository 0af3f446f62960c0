"""What each night settles. Every day is a job of its own, so that workers take days in parallel."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.messaging import notices
from portal.models import InputChange, Job, Organisation
from portal.rules.markettime import DAY, HOUR, Week, daily, day_of
from portal.rules.numbers import money
from portal.rules.tsos import cite
from portal.scheduling import schedule
from settlement import runs
from settlement.models import Run
from settlement.reports.figures import Report

COMPLETE = gettext_noop("The settlement report for %(week)s is complete, with a net amount of EUR %(amount)s.")
HELD_BACK = gettext_noop(
    "The settlement report for %(week)s stands at EUR %(amount)s. Some lines wait for a missing input."
)
# Back to the night before, with room for a long day and for a change that committed late.
_LOOK_BACK = DAY + 2 * HOUR


def plan_days(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for night in daily(runs.NIGHT, since, until):
        today = day_of(night)
        for day in sorted({today - DAY, *changed_days(night), *_ripe(night)}):
            if runs.may_settle(day):
                yield f"{day} on {today}", night


def changed_days(night: datetime) -> set[date]:
    changes = InputChange.objects.filter(at__gt=night - _LOOK_BACK, at__lte=night, day__lt=day_of(night))
    return set(changes.values_list("day", flat=True).distinct())


def _ripe(night: datetime) -> set[date]:
    closed = Run.objects.filter(day=OuterRef("day"), status=Run.Status.FINAL)
    provisional = Run.objects.filter(~Exists(closed), number=1).values_list("day", flat=True)
    return {day for day in provisional if runs.final_at(day) <= night}


def settle_day(key: str, at: datetime, settle: Callable[..., object] = runs.settle) -> None:
    day = date.fromisoformat(key.partition(" ")[0])
    if runs.unfinished_jobs(day, at=at):
        raise schedule.NotYet
    try:
        settle(day=day, at=at)
    except runs.Overtaken:
        raise schedule.NotYet from None


def is_being_settled(first: date, last: date) -> bool:
    """Whether a night's job for any of these days is still open."""
    keys = Job.objects.filter(duty=DAYS.name, state=Job.State.OPEN).values_list("key", flat=True)
    return any(first <= date.fromisoformat(key.partition(" ")[0]) <= last for key in keys)


def plan_weeks(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for night in daily(runs.NIGHT, since, until):
        if day_of(night).weekday() == 0:
            yield str(Week.of(day_of(night) - DAY)), night


@transaction.atomic
def announce_week(key: str, at: datetime) -> None:
    week = Week.parse(key)
    if is_being_settled(week.monday, week.sunday):
        raise schedule.NotYet
    url = reverse("settlement-week", args=[week])
    if notices.of_kind(notices.Kind.WEEKLY_REPORT).filter(args__week=key).exists():
        return
    report = Report(week, Organisation.objects.all())
    for party, amount in report.by_party():
        notices.notify(
            party,
            HELD_BACK if any(run.missing_for([party.pk]) for run in report.runs.values()) else COMPLETE,
            {"week": week, "amount": money(amount)},
            kind=notices.Kind.WEEKLY_REPORT,
            at=at,
            url=url,
            article=cite(party.tso_country, "28(4)"),
        )


DAYS = schedule.Duty("settlement.day", plan_days, settle_day, order=80, lease=timedelta(minutes=20))
WEEKS = schedule.Duty("settlement.week", plan_weeks, announce_week, order=81)
