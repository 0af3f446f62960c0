"""The figures of outages."""

from datetime import timedelta

from portal.rules.editions import Figure
from portal.rules.refusals import gettext_noop

DEVIATION_NOTICE = Figure(
    "disturbance.deviation_notice",
    gettext_noop("Notice of an mFRR-D deviation that earns the lower factor"),
    timedelta(hours=48),
    gettext_noop("before the quarter"),
    "57(1)(a)",
)
