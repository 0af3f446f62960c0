"""The deadlines of a case. The 2024 terms are cited by section."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

from portal.rules.citations import SECTION_4
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import add_months
from portal.rules.refusals import gettext_noop


@dataclass(frozen=True)
class Span:
    """Weeks, or calendar months."""

    weeks: int = 0
    months: int = 0

    def after(self, day: date) -> date:
        month = add_months(day, self.months)
        return month.replace(day=min(day.day, monthrange(month.year, month.month)[1])) + timedelta(weeks=self.weeks)

    def __str__(self) -> str:
        return f"{self.months} months" if self.months else f"{self.weeks} weeks"


FAULTS = Figure(
    "application.faults",
    gettext_noop("Time to point out faults in an application"),
    Span(weeks=8),
    "",
    SECTION_4,
    {"2025": (Span(weeks=4), "6(7)")},
)
DECISION = Figure(
    "application.decision",
    gettext_noop("Time to decide an application"),
    Span(months=3),
    "",
    SECTION_4,
    {"2025": (Span(weeks=8), "6(8)")},
)
FROM_COMPLETE = Figure(
    "application.from_complete",
    gettext_noop("The time to decide runs from the complete application"),
    False,
    "",
    SECTION_4,
    {"2025": (True, "6(8)")},
)


@dataclass(frozen=True, order=True)
class Deadline:
    day: date  # the last day
    article: str


def deadline(*, first: date, latest: date, complete: bool, terms: Edition) -> Deadline:
    """Staff's next deadline, for an application that was first received on one day and last on another."""
    decision = Deadline(terms[DECISION].after(latest if terms[FROM_COMPLETE] else first), terms.article(DECISION))
    return decision if complete else min(decision, Deadline(terms[FAULTS].after(latest), terms.article(FAULTS)))
