"""What mFRR-D adds to the portal."""

from datetime import timedelta

from django.conf import settings
from django.utils.translation import gettext_lazy as _

from markets.activation import cover, inputs
from markets.activation.staff import OPERATORS
from markets.activation.views import orders
from markets.bidding import registration
from markets.disturbance.delivery import corrections, failures, log
from markets.disturbance.delivery.rules import deductions
from markets.disturbance.delivery.views import evaluation, reports
from markets.disturbance.tenders import bidding, deciding, moving, stored
from markets.disturbance.tenders.views import tenders
from markets.exceptions import grid
from markets.settling import SOURCES
from markets.transfers import checks
from portal import changes, schedule
from portal.access import AGENT_PATHS, EVERYONE, Request
from portal.accounts.models import Right
from portal.navigation import LINKS, PANELS, Link, Panel, Section
from portal.rules.markettime import day_period
from portal.rules.products import Product

schedule.register(schedule.Duty("tender-gate", deciding.plan_gates, deciding.close, order=20))
schedule.register(
    schedule.Duty(
        "tender-result",
        deciding.plan_deadlines,
        deciding.publish_at_deadline,
        order=21,
        lease=timedelta(seconds=settings.AUCTION_TIME_LIMIT_S + 120),
    )
)
cover.PRODUCTS[Product.MFRR_D] = cover.Deductions(
    deductions.shortfall, deductions.GRID_FACTOR, lambda day: stored.marginal_prices(day_period(day)), grid.reported_mw
)
schedule.register(schedule.Duty("mfrr-d-overview", log.plan_reminders, log.remind))
SOURCES.append(failures.items)
inputs.ON_DELIVERY.append(corrections.after_delivery)
changes.KNOCK_ON.append(failures.days_reached)
orders.SECTIONS.append(reports.order_section)
checks.EXTRA.append(moving.unequal_limitations)
registration.register(bidding.TENDERS)


def _provides(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.bsp_since is not None


LINKS += [
    Link(Section.CAPACITY, _("mFRR-D tenders"), "tenders", EVERYONE, 25, _provides),
    Link(Section.ACTIVATION, _("mFRR-D activations"), "mfrr-d-log", EVERYONE, 40, _provides),
    Link(Section.PUBLIC, _("mFRR-D results"), "mfrr-d-market", None, 35),
]
PANELS.append(Panel("markets/disturbance/tenders_panel.html", tenders.panel, EVERYONE, 22, [Right.BID]))
PANELS.append(Panel("markets/disturbance/corrections_panel.html", reports.corrections_panel, corrections.DECIDERS, 25))
PANELS.append(Panel("markets/disturbance/evaluation_panel.html", evaluation.panel, OPERATORS, 60))
AGENT_PATHS[Right.BID] += ["/mfrr-d/tenders/*"]
for root in ("", "/api/v1"):
    AGENT_PATHS[Right.BID].append(f"{root}/mfrr-d/withdrawals/*")
    AGENT_PATHS[Right.ANSWER].append(f"{root}/mfrr-d/activations/*")
