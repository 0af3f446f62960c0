"""Settles one delivery day from every source, and tells those concerned."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date, datetime, time
from decimal import Decimal

from django.db import IntegrityError, transaction
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.rules.charges import Missing
from markets.settling import FINAL_AFTER, HOLDS, SOURCES
from portal.access import Actor
from portal.calendar.clock import first_day, terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import InputChange, Job, Organisation, Role
from portal.rules.markettime import DAY, Week, day_of, day_period, legal
from portal.rules.numbers import ZERO, money
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import NORWAY, SWEDEN
from portal.scheduling import schedule
from portal.storage.garbage import uncollected
from qualification.models import StationGroup
from settlement import earnings, stored
from settlement.disputes.sums import corrections
from settlement.models import Run, Total, latest_run, lines_of
from settlement.rules.lines import Entry, difference, entry_of, sums

NIGHT = time(1)
SETTLED_BY_HAND = audit.Event("settlement.run.requested", gettext_noop("Settled %(day)s ahead of the night"))
CORRECTED_IN_SWEDEN = gettext_noop(
    "%(day)s was corrected by EUR %(amount)s after it became final. "
    "Capacity goes into this month's invoice basis, and energy to eSett."
)
RULES_CHANGED = gettext_noop("The settlement rules have changed")


class Overtaken(Exception):
    """Another run of the same day was stored first."""


def final_at(day: date) -> datetime:
    """The night that ends the last day for updates."""
    return legal(day + terms_for(day)[FINAL_AFTER] + DAY, NIGHT)


def may_settle(day: date) -> bool:
    """A day from before the installation is never opened. One that has a run must still become final."""
    return day >= first_day() or Run.objects.filter(day=day).exists()


def compute(day: date) -> tuple[list[Entry], list[Missing]]:
    """What the stored inputs give now. Writes nothing."""
    terms = terms_for(day)
    entries, missing = [], {}
    codes = dict(StationGroup.objects.values_list("pk", "code"))
    holds = [for_day(day) for for_day in HOLDS]
    for source in SOURCES:
        for item in source(day, terms):
            for hold in holds:
                item = item if isinstance(item, Missing) else hold(item) or item
            if isinstance(item, Missing):
                args = {name: str(value) for name, value in item.args.items()}
                missing[item.message, item.party_id, *args.items()] = replace(item, args=args)
            else:
                entries.append(entry_of(item, codes))
    entries += corrections(day, entries)
    return entries, list(missing.values())


def unfinished_jobs(day: date, *, at: datetime) -> list[Job]:
    """The open work of Norway's markets for this day, on which the prices of both countries rest.

    Sweden's holds back only its own lines, as a missing input.
    """

    def is_for_the_day(job: Job) -> bool:
        duty, period = schedule.DUTIES[job.duty], day_period(day)
        during = duty.queue == "realtime" and period.start <= job.due_at <= period.end
        return during or (duty.delivers is not None and duty.delivers(job.key) == day)

    jobs = schedule.jobs_of(NORWAY).filter(state=Job.State.OPEN, due_at__lt=min(at, legal(day + DAY, NIGHT)))
    return [job for job in jobs.order_by("due_at") if not job.duty.startswith("settlement.") and is_for_the_day(job)]


def unsettled_changes(day: date, last: Run | None) -> list[str]:
    phrases = InputChange.objects.filter(day=day).order_by("pk").values_list("what", flat=True)
    return list(phrases[last.changes_seen if last else 0 :])


@scopes_disabled()
@uncollected()
def settle(*, day: date, at: datetime, regardless: bool = False) -> Run | None:
    """Gives the new run, or None where nothing calls for one. `regardless` is staff's word to compute anyway."""
    last = latest_run(day)
    status = _status(day, last, at)
    # Read before computing, so that what changes meanwhile is taken up by the next run.
    changes = unsettled_changes(day, last)
    called_for = last is None or bool(changes) or status == Run.Status.FINAL
    if not (called_for or regardless):
        return None
    if last and last.waits_for_staff and not regardless:
        _ask_staff(last, at)
        return None
    entries, missing = compute(day)
    dropped, added, renamed = difference(stored.entries(lines_of(last)) if last else (), entries)
    lacking = [asdict(item) for item in missing]
    if not (called_for or dropped or added or (last and last.missing != lacking)):
        return None
    run = Run(
        day=day,
        number=last.number + 1 if last else 1,
        status=status,
        at=at,
        edition=terms_for(day).name,
        changes_seen=len(changes) + (last.changes_seen if last else 0),
        reasons=[*dict.fromkeys(changes), *[RULES_CHANGED] * last.under_earlier_rules] if last else [],
        missing=lacking,
        added=len(added),
        dropped=len(dropped),
    )
    with transaction.atomic():
        try:
            run.save()
        except IntegrityError:
            raise Overtaken from None
        stored.drop(run, list(dropped))
        stored.add(run, added)
        stored.rename(renamed)
        Total.objects.bulk_create(
            Total(run=run, party_id=party_id, product=product, kind=kind, **asdict(total))
            for (party_id, product, kind), total in sums(entries).items()
        )
        earnings.record(day, entries)
        _tell_staff(run, [item for item in missing if not last or asdict(item) not in last.missing])
        if last:
            _tell_parties(run, dropped.values(), added)
    return run


def settle_now(*, day: date, by: Actor, at: datetime) -> Run | None:
    """For staff who have mended an input and will not wait for the night."""
    by.require({Role.SETTLEMENT})
    if day >= day_of(at):
        raise Refused(Refusal(gettext_noop("%(day)s cannot be settled before it has ended"), {"day": day}))
    if not may_settle(day):
        raise Refused(Refusal(gettext_noop("%(day)s is from before the first settled day"), {"day": day}))
    for job in unfinished_jobs(day, at=at):
        message = gettext_noop("%(day)s waits for the scheduled job %(duty)s %(key)s")
        raise Refused(Refusal(message, {"day": day, "duty": job.duty, "key": job.key}))
    try:
        run = settle(day=day, at=at, regardless=True)
    except Overtaken:
        raise Refused(Refusal(gettext_noop("%(day)s has just been settled by someone else"), {"day": day})) from None
    if run:
        SETTLED_BY_HAND.record(by=by, at=at, subject=run, data={"day": day})
    return run


def _status(day: date, last: Run | None, at: datetime) -> Run.Status:
    if last and last.status != Run.Status.PROVISIONAL:
        return Run.Status.CORRECTION
    return Run.Status.FINAL if at >= final_at(day) else Run.Status.PROVISIONAL


def _ask_staff(last: Run, at: datetime) -> None:
    message = gettext_noop(
        "An input of %(day)s has changed, and so have the rules since it became final. "
        "Check the books, and issue the difference as a correction."
    )
    url = reverse("closing-week", args=[Week.of(last.day)])
    for tso in Organisation.objects.filter(tso=None, country=NORWAY):
        notices.notify(
            tso, message, {"day": last.day}, kind=notices.Kind.HELD_BACK, at=at, url=url, mail_to=[Role.SETTLEMENT]
        )


def _tell_staff(run: Run, news: list[Missing]) -> None:
    if not news:
        return
    message = gettext_noop("Lines of %(day)s are held back. Inputs newly found missing: %(count)s.")
    for tso in Organisation.objects.filter(tso=None):
        concerned = {None, tso.pk, *tso.parties.values_list("pk", flat=True)}
        if count := sum(item.party_id in concerned for item in news):
            args = {"day": run.day, "count": count}
            notices.notify(
                tso,
                message,
                args,
                kind=notices.Kind.HELD_BACK,
                at=run.at,
                url=run.get_absolute_url(),
                mail_to=[Role.SETTLEMENT],
            )


def _tell_parties(run: Run, dropped: Iterable[Entry], added: Iterable[Entry]) -> None:
    moved: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for sign, entries in ((-1, dropped), (1, added)):
        for entry in entries:
            moved[entry.party_id] += sign * entry.amount
    if run.status == Run.Status.CORRECTION:
        message = gettext_noop("%(day)s was corrected by EUR %(amount)s after it became final. It goes on an invoice.")
        mail_to = [Role.ADMIN]
    else:
        message, mail_to = gettext_noop("%(day)s was settled again, and your total moved by EUR %(amount)s."), []
    for party in Organisation.objects.filter(pk__in=[pk for pk, amount in moved.items() if amount]):
        args = {"day": run.day, "amount": money(moved[party.pk])}
        in_sweden = run.status == Run.Status.CORRECTION and party.tso_country == SWEDEN
        notices.notify(
            party,
            CORRECTED_IN_SWEDEN if in_sweden else message,
            args,
            kind=notices.Kind.CORRECTION,
            at=run.at,
            url=run.get_absolute_url(),
            mail_to=mail_to,
        )
