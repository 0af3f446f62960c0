"""What falls due each quarter. A quarter with neither bids nor need has no job."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from markets.activation import cover, cover_warnings, heartbeats, published
from markets.activation.bids import book
from markets.activation.energy import afrr
from markets.activation.energy.rules.profiles import ORDER_LEAD, PREPARATION
from markets.activation.models import Heartbeat, Need
from markets.activation.orders import answers, dispatch
from markets.activation.rules.figures import HEARTBEAT_LEAD
from markets.activation.selection import runs
from markets.obligations.models import Obligation
from portal.calendar import clock
from portal.rules.markettime import DAY, Period, Week, daily, day_of, day_period, iso, legal
from portal.scheduling.schedule import Duty, key_quarter

_INSTANT = timedelta(microseconds=1)


def _quarters_due(since: datetime, until: datetime, lead: timedelta) -> Period:
    return Period(since + lead, until + lead + _INSTANT)


def with_bids(period: Period) -> set[datetime]:
    return set(book.standing(period).values_list("start", flat=True).distinct())


def _plan_heartbeats(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for start in with_bids(_quarters_due(since, until, HEARTBEAT_LEAD)):
        yield iso(start), start - HEARTBEAT_LEAD


def _plan_selections(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    lead = clock.terms_for(day_of(until))[ORDER_LEAD]
    period = _quarters_due(since, until, lead)
    needs = Need.objects.filter(start__gte=period.start, start__lt=period.end).exclude(mw=0)
    for start in with_bids(period) | set(needs.values_list("start", flat=True).distinct()):
        yield iso(start), start - lead


def _plan_weeks(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for midnight in daily(time(), since, until):
        week = Week.of(day_of(midnight) - DAY)
        beats = Heartbeat.objects.filter(quarter__gte=legal(week.monday), quarter__lt=midnight)
        if week.sunday + DAY == day_of(midnight) and beats.exists():
            yield str(week), midnight


def _plan_warnings(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for instant in (instant for clock_time in cover_warnings.WARNINGS for instant in daily(clock_time, since, until)):
        if Obligation.objects.filter(day=day_of(instant) + DAY, product__in=cover.PRODUCTS).exists():
            yield iso(instant), instant


def _plan_afrr_reports(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for instant in daily(afrr.REPORT_TIME, since, until):
        if published.afrr_energy(day_period(day := day_of(instant) - DAY)).exists():
            yield day.isoformat(), instant


DUTIES = [
    Duty(
        "cover-warning",
        _plan_warnings,
        lambda key, at: cover_warnings.warn(day=day_of(datetime.fromisoformat(key)) + DAY, at=at),
        pointless_after=timedelta(hours=3),
        only_tells=True,
    ),
    Duty("afrr-report", _plan_afrr_reports, lambda key, at: afrr.report(day=date.fromisoformat(key), at=at)),
    Duty(
        "heartbeat",
        _plan_heartbeats,
        lambda key, at: heartbeats.send(quarter=datetime.fromisoformat(key), at=at),
        delivers=key_quarter,
        queue="realtime",
        lease=timedelta(minutes=1),
        # A later one would leave the provider too little time, and the miss would be the portal's.
        pointless_after=timedelta(minutes=5),
    ),
    Duty(
        "selection",
        _plan_selections,
        lambda key, at: runs.run_scheduled(start=datetime.fromisoformat(key), now=clock.now),
        delivers=key_quarter,
        queue="realtime",
        lease=timedelta(minutes=1),
        pointless_after=PREPARATION.newest,  # the ramp should have begun
    ),
    Duty(dispatch.EXPIRY, lambda since, until: (), lambda key, at: answers.expire(at=at), queue="realtime"),
    Duty("availability", _plan_weeks, lambda key, at: heartbeats.report_week(week=Week.parse(key), at=at)),
]
