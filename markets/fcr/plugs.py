"""What the FCR market adds to the portal."""

from collections import Counter
from typing import Any

from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.bidding import registration
from markets.fcr import auctions, bids, book, buybacks, energy, inputs, plans
from markets.fcr.models import AuctionHour, Bid, BuyBack, Rate
from markets.fcr.rules import tables
from markets.fcr.rules.terms import PLAN_DUE, STAGES, plan_gate
from portal import imports
from portal.access import EVERYONE, PARTICIPANTS, STAFF, TRADERS, Reach, Request
from portal.calendar.clock import terms_for
from portal.imports import Importer, by_period
from portal.models import Role
from portal.rules.markettime import DAY, day_of, legal
from portal.rules.tsos import BOTH, SWEDEN
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

registration.register(bids.FCR)
schedule.register(schedule.Duty("fcr-plans", plans.plan_reminders, plans.remind, country=SWEDEN))
settling.SOURCES += [buybacks.items, energy.items, auctions.uncleared]
settling.HOLDS.append(buybacks.holding_back)
settling.ADJUSTMENTS.append(energy.adjustments)

for _layout, _label, _help, _roles, _service in (
    (tables.PLANS, _("FCR plans"), _("The capacity that you plan for each hour."), TRADERS, by_period(plans.report)),
    (
        tables.DEMAND,
        _("FCR demand"),
        _("It can change until the gate closes."),
        {Role.MARKET},
        by_period(inputs.demand),
    ),
    (
        tables.RATES,
        _("Exchange rates"),
        _("A day without one has the last before it."),
        inputs.LOADERS,
        by_period(inputs.rates),
    ),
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
        by_period(inputs.prices),
    ),
):
    imports.register(Importer(_layout, _label, _help, _roles, _service, reach=Reach([SWEDEN])))

LINKS += [
    Link(Section.CAPACITY, _("Bid FCR"), "fcr-grid", PARTICIPANTS, 10),
    Link(Section.CAPACITY, _("FCR demand"), "fcr-demand", STAFF, 10),
    Link(Section.CAPACITY, _("FCR auctions"), "fcr-auctions", STAFF, 15),
    Link(Section.CAPACITY, _("Bids and results"), "fcr-bids", EVERYONE, 20),
    Link(Section.CAPACITY, _("Buy-backs"), "fcr-buy-backs", EVERYONE, 40),
    Link(Section.ACTIVATION, _("FCR plans"), "fcr-plans", EVERYONE, 10),
    Link(Section.PUBLIC, _("FCR prices"), "fcr-market", None, 15, countries=BOTH),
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
