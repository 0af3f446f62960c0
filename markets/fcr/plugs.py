"""What the FCR market adds to the portal."""

from collections import Counter
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.api import BID_SOURCES, BidSource
from markets.fcr import auctions, bids, book, buybacks, energy, inputs, listing, plans
from markets.fcr.models import AuctionHour, Bid, BuyBack, Rate
from markets.fcr.rules import equations, tables
from markets.fcr.rules.terms import PLAN_DUE, STAGES, plan_gate
from portal import calculations, imports, schedule
from portal.access import EVERYONE, PARTICIPANTS, STAFF, TRADERS, Request
from portal.clock import terms_for
from portal.imports import Importer, by_period
from portal.models import Role
from portal.navigation import LINKS, PANELS, Link, Panel, Section
from portal.rules.markettime import DAY, day_of, legal
from portal.rules.tsos import SWEDEN
from qualification import register

_LEASE = timedelta(seconds=settings.AUCTION_TIME_LIMIT_S + 120)
schedule.register(schedule.Duty("fcr-auction", auctions.plan, auctions.run, order=20, lease=_LEASE, country=SWEDEN))
schedule.register(schedule.Duty("fcr-plans", plans.plan_reminders, plans.remind, country=SWEDEN))
register.ON_EXCLUSION.append(bids.remove_excluded)
settling.SOURCES += [buybacks.items, energy.items]
settling.HOLDS.append(buybacks.holding_back)
settling.ADJUSTMENTS.append(energy.adjustments)
BID_SOURCES.append(BidSource("capacity", listing.in_force, listing.as_json))
calculations.register(calculations.Calculation(tables.ENERGY, equations.energy_table))

for _layout, _label, _help, _roles, _service in (
    (tables.BIDS, _("FCR bids"), _("For any auction that is open. A bid's rows share its id."), TRADERS, bids.submit),
    (tables.PLANS, _("FCR plans"), _("The capacity that you plan for each hour."), TRADERS, plans.report),
    (tables.DEMAND, _("FCR demand"), _("It can change until the gate closes."), {Role.MARKET}, inputs.demand),
    (tables.RATES, _("Exchange rates"), _("A day without one has the last before it."), inputs.LOADERS, inputs.rates),
    (
        tables.FREQUENCY,
        _("Measured frequency"),
        _("Quarter means, or samples. Only samples show the short dips that activate FCR-D."),
        inputs.LOADERS,
        inputs.frequency,
    ),
    (
        tables.PRICES,
        _("Regulating prices"),
        _("For FCR-N's energy. An hour without a row has the prices of the activation market."),
        inputs.LOADERS,
        inputs.prices,
    ),
):
    imports.register(Importer(_layout, _label, _help, _roles, by_period(_service)))

LINKS += [
    Link(Section.CAPACITY, _("FCR bid grid"), "fcr-grid", PARTICIPANTS, 10),
    Link(Section.CAPACITY, _("FCR demand"), "fcr-demand", STAFF, 10),
    Link(Section.CAPACITY, _("FCR auctions"), "fcr-auctions", STAFF, 15),
    Link(Section.CAPACITY, _("Bids and results"), "fcr-bids", EVERYONE, 20),
    Link(Section.CAPACITY, _("Buy-backs"), "fcr-buy-backs", EVERYONE, 40),
    Link(Section.ACTIVATION, _("FCR plans"), "fcr-plans", EVERYONE, 10),
    Link(Section.PUBLIC, _("FCR prices"), "fcr-market", None, 15),
]


def _gates(request: Request) -> dict[str, Any]:
    rows = []
    for stage in STAGES:
        day = book.open_days(stage, request.at)[0]
        here = {"auction__day": day, "auction__stage": stage}
        row = {"stage": stage, "day": day, "gate": book.window(stage, day).end}
        row["bids"] = Bid.objects.filter(**here, state=Bid.State.STANDING).count()
        rows.append(row | {"demand": AuctionHour.objects.filter(**here, demand__gt=0).exists()})
    rate = Rate.on(today := day_of(request.at))
    stale = request.actor.is_staff and (rate is None or today - rate.day > 4 * DAY)
    return {"rows": sorted(rows, key=lambda row: row["gate"]), "stale_rate": stale}


def _to_do(request: Request) -> dict[str, Any] | None:
    today, off = day_of(request.at), Counter[Any]()
    early = request.actor.is_staff and request.at < legal(today, terms_for(today + DAY)[PLAN_DUE])
    for day in [today] if early else [today, today + DAY]:
        differing = {place[2] for place, _owed, _planned in plans.differing(day)}
        off.update(day for start in differing if request.at <= plan_gate(start, terms_for(day)))
    waiting = BuyBack.objects.filter(state__in=[BuyBack.State.REPORTED, BuyBack.State.BID])
    page = {"off": list(off.items()), "buy_backs": waiting.select_related("party").order_by("start")[:6]}
    return page if any(page.values()) else None


PANELS += [
    Panel("fcr/panels/to_do.html", _to_do, PARTICIPANTS | {Role.MARKET}, 10, countries=[SWEDEN]),
    Panel("fcr/panels/gates.html", _gates, EVERYONE, 20, countries=[SWEDEN]),
]
