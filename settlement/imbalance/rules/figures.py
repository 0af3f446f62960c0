"""The figures of the imbalance settlement."""

from datetime import timedelta

from portal.rules.editions import Figure
from portal.rules.markettime import HOUR, QUARTER
from portal.rules.refusals import gettext_noop

PERIOD = Figure(
    "imbalance.period",
    gettext_noop("Imbalance settlement period"),
    HOUR,
    "",
    "94",
    {"2025": (QUARTER, "94")},
    settles=True,
)
REPORT_BY = Figure(
    "imbalance.report_by",
    gettext_noop("Reporting of trades closes"),
    timedelta(minutes=45),
    gettext_noop("before the period"),
    "92(3)",
)
