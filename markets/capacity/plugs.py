"""What the capacity markets add to the portal."""

from typing import Any

from django.db.models import Count, Sum
from django.utils.translation import gettext_lazy as _

from markets.bidding import registration
from markets.capacity import bids, demand, gates, overdue, release, waiting
from markets.capacity.models import Bid
from markets.capacity.purchases import extra_bids
from markets.capacity.rules.tables import DEMAND
from markets.capacity.rules.terms import MARKETS
from markets.obligations.models import Obligation
from markets.prices.models import Border
from markets.staff import OPERATORS, concerns, runs_the_market
from portal import imports
from portal.access import EVERYONE, PARTICIPANTS, STAFF, Request
from portal.accounts.models import Right
from portal.models import Role
from portal.rules.markettime import day_of, legal
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from qualification.models import StationGroup

registration.register(bids.CAPACITY)
registration.register(extra_bids.EXTRA)
schedule.register(schedule.Duty("capacity-overdue", overdue.plan, overdue.run, order=21, delivers=schedule.key_day))
schedule.register(schedule.Duty(waiting.DUTY, lambda since, until: (), release.lapse, order=19))
imports.register(
    imports.Importer(
        DEMAND,
        _("Demand"),
        _("The aFRR and mFRR capacity to buy. It can change until the gate closes."),
        {Role.MARKET},
        lambda table, by, at: demand.enter(rows=table.periods(), by=by, at=at),
    )
)


LINKS += [
    Link(Section.CAPACITY, _("Bid capacity"), "capacity-grid", PARTICIPANTS, 10, concerns),
    Link(Section.CAPACITY, _("Demand"), "capacity-demand", STAFF, 10),
    Link(Section.CAPACITY, _("Auctions"), "capacity-auctions", STAFF, 15),
    Link(Section.CAPACITY, _("Bids and results"), "capacity-results", EVERYONE, 20, concerns),
    Link(Section.CAPACITY, _("Calls and inquiries"), "calls", EVERYONE, 62, concerns),
    Link(Section.CAPACITY, _("Interventions"), "interventions", OPERATORS, 64, lambda r: runs_the_market(r.actor)),
    Link(Section.PUBLIC, _("Capacity prices"), "capacity-market", None, 10),
]


def _next_gates(request: Request) -> dict[str, Any] | None:
    if not concerns(request):
        return None
    coming = sorted(
        (day, n, product) for n, product in enumerate(MARKETS) for day in gates.open_days(product, request.at)[:2]
    )
    standing = Bid.objects.filter(day__in={day for day, *_rest in coming}, state=Bid.State.STANDING)
    counts = {(day, product): n for day, product, n in standing.values_list("day", "product").annotate(Count("pk"))}
    rows = []
    for day, _n, product in coming:
        row = {
            "day": day,
            "product": product,
            "gate": gates.window(product, day).end,
            "bids": counts.get((day, product)),
        }
        if request.actor.is_staff:
            row["demand"] = demand.of_day(product, day).aggregate(mw=Sum("mw"))["mw"]
            row["borders"] = Border.objects.filter(start=legal(day)).exists()
        rows.append(row)
    several = not request.actor.is_staff and StationGroup.objects.count() > 1
    return {"rows": rows, "route": "capacity-portfolio" if several else "capacity-grid"}


def _won(request: Request) -> dict[str, Any] | None:
    won = Obligation.objects.filter(day__gte=day_of(request.at), ended_at=None, product__in=MARKETS)
    totals: dict[tuple[Any, str], dict[str, Any]] = {}
    for day, product, mw, price in won.order_by("day", "pk").values_list("day", "product", "mw", "price"):
        row = totals.setdefault((day, product), {"day": day, "product": product, "mw": 0, "payment": 0})
        row["mw"] += mw
        row["payment"] += mw * price
    return {"rows": list(totals.values())} if totals else None


PANELS += [
    Panel("markets/capacity/gates_panel.html", _next_gates, EVERYONE, 20, [Right.BID]),
    Panel("markets/capacity/won_panel.html", _won, PARTICIPANTS, 25),
]
