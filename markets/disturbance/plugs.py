"""What mFRR-D adds to the portal."""

from datetime import timedelta

from django.conf import settings
from django.utils.translation import gettext_lazy as _

from markets.activation import cover
from markets.bidding import registration
from markets.disturbance.delivery import corrections, failures, log
from markets.disturbance.delivery.rules import deductions
from markets.disturbance.delivery.views import evaluation, reports
from markets.disturbance.tenders import awards, bids, stored
from markets.disturbance.tenders.views import tenders
from markets.outages import queries
from markets.settling import SOURCES
from markets.staff import OPERATORS, concerns
from portal.access import EVERYONE
from portal.accounts.models import Right
from portal.rules.markettime import day_period
from portal.rules.products import Product
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

schedule.register(schedule.Duty("tender-gate", awards.plan_gates, awards.close, order=20))
schedule.register(
    schedule.Duty(
        "tender-result",
        awards.plan_deadlines,
        awards.publish_at_deadline,
        order=21,
        lease=timedelta(seconds=settings.AUCTION_TIME_LIMIT_S + 120),
    )
)
cover.PRODUCTS[Product.MFRR_D] = cover.Deductions(
    deductions.shortfall,
    deductions.GRID_FACTOR,
    lambda day: stored.marginal_prices(day_period(day)),
    queries.reported_mw,
)
schedule.register(schedule.Duty("mfrr-d-overview", log.plan_reminders, log.remind))
SOURCES.append(failures.items)
registration.register(bids.TENDERS)


LINKS += [
    Link(Section.CAPACITY, _("mFRR-D tenders"), "tenders", EVERYONE, 25, concerns),
    Link(Section.ACTIVATION, _("mFRR-D activations"), "mfrr-d-log", EVERYONE, 40, concerns),
    Link(Section.PUBLIC, _("mFRR-D results"), "mfrr-d-market", None, 35),
]
PANELS.append(Panel("markets/disturbance/tenders_panel.html", tenders.panel, EVERYONE, 22, [Right.BID]))
PANELS.append(Panel("markets/disturbance/corrections_panel.html", reports.corrections_panel, corrections.DECIDERS, 25))
PANELS.append(Panel("markets/disturbance/evaluation_panel.html", evaluation.panel, OPERATORS, 60))
