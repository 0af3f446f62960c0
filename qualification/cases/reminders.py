"""One duty a day tells people of deadlines that are near. Other subjects add theirs to `DAILY`."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from typing import Any

from django.db import transaction
from django.db.models import Count, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import DAY, daily, day_of
from qualification.cases.models import WITH_STAFF, Case
from qualification.cases.services import CASEWORKERS

CLOCK = time(7)
DAYS_AHEAD = (7, 1)


def remind_staff(rows: QuerySet[Any], field: str, today: date, message: str, **notice: Any) -> None:
    """Counts the rows whose deadline is a week or a day away, or passed yesterday."""
    days = [today + ahead * DAY for ahead in (*DAYS_AHEAD, -1)]
    counts = (
        rows.filter(**{f"{field}__in": days}).values_list("party__tso", field).annotate(Count("pk")).order_by(field)
    )
    for tso, due, count in counts:
        args = {"count": str(count), "due": str(due), "days": str((due - today).days)}
        notices.notify_once(
            Organisation.objects.get(pk=tso), message, args, kind=notices.Kind.DEADLINE, mail_to=CASEWORKERS, **notice
        )


def _cases(today: date, at: datetime) -> None:
    waiting, url = Case.objects.filter(state__in=WITH_STAFF), reverse("cases")
    near = gettext_noop("Cases whose legal deadline is %(due)s: %(count)s. Days left: %(days)s")
    remind_staff(waiting.filter(due__gte=today), "due", today, near, at=at, url=url)
    passed = gettext_noop("Cases whose legal deadline passed on %(due)s: %(count)s")
    remind_staff(waiting.filter(due__lt=today), "due", today, passed, at=at, url=url)


DAILY: list[Callable[[date, datetime], None]] = [_cases]


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    return ((day_of(instant).isoformat(), instant) for instant in daily(CLOCK, since, until))


@transaction.atomic
def run(key: str, at: datetime) -> None:
    for remind in DAILY:
        remind(date.fromisoformat(key), at)
