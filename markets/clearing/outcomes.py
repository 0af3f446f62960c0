"""How an auction went, in a word for staff's lists."""

from typing import Any

from django.db.models import Case, Exists, F, QuerySet, Value, When
from django.utils.translation import gettext_noop

NO_DEMAND = gettext_noop("no demand")
TONES = {"optimal": "good", "feasible": "warn", NO_DEMAND: "warn"}


def with_outcome(results: QuerySet[Any], demand: QuerySet[Any]) -> QuerySet[Any]:
    """Buying nothing is optimal to the solver, but it may mean that the demand never came."""
    return results.annotate(outcome=Case(When(Exists(demand), then=F("status")), default=Value(NO_DEMAND)))
