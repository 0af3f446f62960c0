"""The figures of the imbalance settlement."""

from datetime import timedelta

from portal.rules.editions import Figure
from portal.rules.refusals import gettext_noop

REPORT_BY = Figure(
    "imbalance.report_by",
    gettext_noop("Reporting of trades closes"),
    timedelta(minutes=45),
    gettext_noop("before the period"),
    "92(3)",
)
