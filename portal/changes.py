"""Lower layers say here which delivery days they have changed, and the night's settlement takes those up again."""

from collections.abc import Iterable
from datetime import date, datetime

from portal.models import InputChange
from portal.rules.markettime import day_of


def touch(days: Iterable[date], what: str, *, at: datetime) -> None:
    """`what` is an untranslated phrase that everyone may read, such as "Reported aFRR availability"."""
    # A day that has not begun cannot have been settled.
    begun = sorted(day for day in set(days) if day <= day_of(at))
    InputChange.objects.bulk_create(InputChange(day=day, at=at, what=what) for day in begun)
