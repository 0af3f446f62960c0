"""The figures of heartbeats and prices (Art. 67-69). The 2024 terms are cited by section."""

from datetime import timedelta
from decimal import Decimal

from portal.rules.citations import in_2025
from portal.rules.editions import Figure
from portal.rules.markettime import HOUR, QUARTER
from portal.rules.refusals import gettext_noop

# The terms call heartbeats periodic, and give no times.
HEARTBEAT_LEAD = QUARTER

AVAILABILITY = Figure(
    "mfrr.energy.availability", gettext_noop("Share of a week's heartbeats to answer"), Decimal(99), "%", "68(3)"
)
PRICE_PERIOD = Figure(
    "mfrr.energy.price_period",
    gettext_noop("Period of the mFRR price"),
    HOUR,
    "",
    "7.3",
    {"2025": (QUARTER, "67(1)")},
    settles=True,
)
SYSTEM_SETS_PRICE = Figure(
    "mfrr.energy.system_sets_price",
    gettext_noop("System regulation in merit order sets the price"),
    False,
    "",
    "7.3",
    {"2025": (True, "67(5)")},
)
DAY_AHEAD_BOUNDS = Figure(
    "mfrr.energy.day_ahead_bounds",
    gettext_noop("The day-ahead price also bounds an mFRR price that is set by judgement"),
    True,
    "",
    "7.3",
    {"2025": (True, in_2025("67(4)")), "2026": (False, "70(4)")},
)
PUBLISH_WITHIN = Figure(
    "mfrr.energy.publish_within",
    gettext_noop("Latest publication of mFRR prices"),
    HOUR,
    gettext_noop("after the hour"),
    "7.4",
    {"2025": (timedelta(minutes=30), "69(1)")},
)
