"""Lower layers say here which delivery days they have changed, and the night's settlement takes those up again."""

from collections.abc import Iterable
from datetime import date, datetime

from django.utils.module_loading import import_string

from portal.models import InputChange
from portal.rules.markettime import day_of
from portal.rules.refusals import gettext_noop

_NEARBY = gettext_noop("An input of a nearby day, on which this day's deductions depend")
# Only mFRR-D's lines depend on another day's inputs. It lies in a higher layer, so it is reached by name.
_DAYS_REACHED = "markets.disturbance.delivery.failures.days_reached"


def touch(days: Iterable[date], what: str, *, at: datetime) -> None:
    """`what` is an untranslated phrase that everyone may read, such as "Reported aFRR availability"."""
    # A day that has not begun cannot have been settled.
    begun = sorted(day for day in set(days) if day <= day_of(at))
    nearby = import_string(_DAYS_REACHED)(begun) if begun else ()
    reached = {day for day in nearby if day <= day_of(at)}.difference(begun)
    rows = [InputChange(day=day, at=at, what=what) for day in begun]
    InputChange.objects.bulk_create(rows + [InputChange(day=day, at=at, what=_NEARBY) for day in sorted(reached)])
