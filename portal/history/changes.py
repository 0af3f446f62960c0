"""Lower layers say here which delivery days they have changed, and the night's settlement takes those up again."""

from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime

from portal.models import InputChange
from portal.rules.markettime import day_of
from portal.rules.refusals import gettext_noop

_NEARBY = gettext_noop("An input of a nearby day, on which this day's deductions depend")
# Where one day's lines depend on another's inputs, each gives the days that these changed ones reach.
KNOCK_ON: list[Callable[[Collection[date]], Iterable[date]]] = []


def touch(days: Iterable[date], what: str, *, at: datetime) -> None:
    """`what` is an untranslated phrase that everyone may read, such as "Reported aFRR availability"."""
    # A day that has not begun cannot have been settled.
    begun = sorted(day for day in set(days) if day <= day_of(at))
    reached = {day for rule in KNOCK_ON if begun for day in rule(begun) if day <= day_of(at)}.difference(begun)
    rows = [InputChange(day=day, at=at, what=what) for day in begun]
    InputChange.objects.bulk_create(rows + [InputChange(day=day, at=at, what=_NEARBY) for day in sorted(reached)])
