"""Settles a day between the TSOs: each night, and when staff ask."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import partial

from django.db import IntegrityError, transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import InputChange, Organisation, Role
from portal.rules.markettime import DAY, Week, daily, day_of, label
from portal.rules.numbers import money
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import schedule
from portal.storage import bulk
from settlement import nights
from settlement.runs import NIGHT, Overtaken
from settlement.tso.lines import Entry, Flow, Result, compute
from settlement.tso.models import Change, Line, Run, Volume, latest_runs

SETTLED_BY_HAND = audit.Event("tso.settled", gettext_noop("Settled %(week)s between TSOs ahead of the night"))


def unbalanced(entries: list[Entry]) -> list[datetime]:
    """The periods in which some process does not sum to zero."""
    sums: dict[tuple[datetime, str], Decimal] = defaultdict(Decimal)
    for entry in entries:
        sums[entry.start, entry.process] += entry.amount
    return sorted({start for (start, _process), amount in sums.items() if amount})


@scopes_disabled()
def settle(*, day: date, at: datetime) -> Run | None:
    """Gives the new run, or None where the last one still holds."""
    # Read before computing, so that what is imported meanwhile waits for the next run.
    changes = Change.objects.filter(pk__in=list(Change.objects.filter(day=day).values_list("pk", flat=True)))
    seen = InputChange.objects.filter(day=day).count()
    last, result = latest_runs([day]).get(day), compute(day)
    digest = result.digest
    if digest == (last or Result()).digest:
        changes.delete()
        return None
    if starts := unbalanced(result.entries):
        raise ArithmeticError(f"The amounts between TSOs do not sum to zero at {label(starts[0])}")
    number = last.number + 1 if last else 1
    run = Run(day=day, number=number, at=at, digest=digest, changes_seen=seen, missing=result.missing)
    with transaction.atomic():
        try:
            run.save()
        except IntegrityError:
            raise Overtaken from None
        changes.delete()
        bulk.insert(Volume, ("run", *Flow._fields), ((run.pk, *flow) for flow in result.flows))
        bulk.insert(Line, ("run", *Entry._fields), ((run.pk, *entry) for entry in result.entries))
        if run.missing and not (last and last.missing == run.missing):
            message = gettext_noop("Amounts between TSOs on %(day)s are held back for want of an input.")
            url = reverse("tso-week", args=[Week.of(day)])
            for tso in Organisation.objects.filter(tso=None):
                notices.notify(
                    tso, message, {"day": day}, kind=notices.Kind.HELD_BACK, at=at, url=url, mail_to=[Role.SETTLEMENT]
                )
    return run


def _settle_at_night(*, day: date, at: datetime) -> None:
    """A night looks back past the one before, so it meets changes that were settled then."""
    last = latest_runs([day]).get(day) if day < day_of(at) - DAY else None
    settled = last is not None and last.changes_seen == InputChange.objects.filter(day=day).count()
    if not settled or Change.objects.filter(day=day).exists():
        settle(day=day, at=at)


def settle_week(*, week: Week, by: Actor, at: datetime) -> list[Run]:
    """The days that have ended, for staff who will not wait for the night."""
    by.require({Role.SETTLEMENT})
    ended = [day for day in week.days if day < day_of(at)]
    if not ended:
        raise Refused(Refusal(gettext_noop("%(day)s cannot be settled before it has ended"), {"day": week.monday}))
    try:
        stored = [run for day in ended if (run := settle(day=day, at=at))]
    except Overtaken:
        raise Refused(Refusal(gettext_noop("%(day)s has just been settled by someone else"), {"day": week})) from None
    if stored:
        SETTLED_BY_HAND.record(by=by, at=at, data={"week": str(week)})
    return stored


def _entries(run: Run) -> list[Entry]:
    return [Entry._make(row) for row in Line.objects.filter(run=run).values_list(*Entry._fields)]


def faults(run: Run) -> Iterator[str]:
    for start in unbalanced(_entries(run)):
        yield gettext("Run %(run)s: the amounts at %(start)s do not sum to zero") % {"run": run, "start": label(start)}


def differences(run: Run) -> Iterator[str]:
    """For the audit: the stored rows against those that the inputs give now."""
    flows = [Flow._make(row) for row in Volume.objects.filter(run=run).values_list(*Flow._fields)]
    entries, again = _entries(run), compute(run.day)
    if Result(flows, entries).digest == Result(again.flows, again.entries).digest:
        return
    yield gettext("Run %(run)s differs from what its inputs give now") % {"run": run}
    moved: dict[str, Decimal] = defaultdict(Decimal)
    for sign, side in ((-1, entries), (1, again.entries)):
        for entry in side:
            moved[entry.tso] += sign * entry.amount
    for tso, amount in sorted(moved.items()):
        if amount:
            yield gettext("%(party)s: the day would move by EUR %(amount)s") % {"party": tso, "amount": money(amount)}


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for night in daily(NIGHT, since, until):
        today = day_of(night)
        own = Change.objects.filter(at__lte=night, day__lt=today)
        for day in sorted({today - DAY, *own.values_list("day", flat=True), *nights.changed_days(night)}):
            yield f"{day} on {today}", night


DUTY = schedule.Duty(
    "settlement.tso", plan, partial(nights.settle_day, settle=_settle_at_night), order=85, delivers=schedule.key_day
)
