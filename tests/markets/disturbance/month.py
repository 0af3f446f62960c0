"""The tender for December 2026, and its delivery. 1 December is a Tuesday; the month has 23 weekdays."""

from datetime import date, timedelta
from decimal import Decimal as D

from markets.activation.models import Order
from markets.disturbance.delivery import activations
from markets.disturbance.delivery.rules.activations import in_price_order
from markets.disturbance.models import Tender, TenderBid
from markets.disturbance.tenders import awards, services
from markets.disturbance.tenders.rules.calendar import SegmentPlan
from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal.models import Installation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refused
from qualification.models import StationGroup
from settlement import runs
from tests.markets.activation.market import GROUPS, Market, at

NAME = "D-2026-12"
GATE, DUE = "2026-11-21T12:00", "2026-11-24T12:00"
WHY = {"background": "A cable tripped", "justification": "The system was short"}


def refusals(service, **arguments):
    """The article and the field of each."""
    try:
        service(**arguments)
    except Refused as refused:
        return [(fault.article, fault.column) for fault in refused.refusals]
    return []


class Month(Market):
    def __init__(self, world):
        self.world = world

    def jump(self, clock):
        """Sets the clock without running what lies between, which keeps a test of several weeks quick."""
        Installation.objects.update(market_time=at(clock), planned_until=at(clock))

    def acting(self, user):
        return {"by": self.world.actor(user), "at": self.world.now}

    def invitation(self, mw=50, **changes):
        """Two hours of each weekday: 46 in all."""
        mornings = SegmentPlan("mornings", range(5), 10, 12, {("NO2", "up"): D(mw)})
        usual = {"month": date(2026, 12, 1), "segments": [mornings], "closes_at": at(GATE), "binding_until": at(DUE)}
        return usual | self.staff | changes

    def invite(self, mw=50):
        self.jump("2026-11-01T09:00")
        return services.invite(**self.invitation(mw))

    def offer(self, ref, mw, price, user="fjellkraft", **more):
        """Gives the errors."""
        usual = {"tender": NAME, "segment": "mornings", "station_group": GROUPS[user], "direction": "up"}
        record = {"id": ref, "mw": mw, "price": price, "activation_time": 5, "deactivation_time": 15}
        answer = self.records(user, "tender-bids", [usual | record | more]).json()
        return [error["article"] for error in answer.get("errors", [])]

    def close(self):
        self.jump("2026-11-21T11:59")
        self.move(GATE)

    def publish(self, name=NAME):
        awards.publish(tender=Tender.objects.get(name=name), **self.staff)

    def awards(self):
        bids = TenderBid.objects.filter(state="standing")
        return {bid.ref: (bid.accepted_mw, bid.paid_price, bid.reason[2]) for bid in bids}

    def oblige(self, mw, price, *hours, user="fjellkraft"):
        group = StationGroup.objects.get(code=GROUPS[user])
        place = {"party": group.party, "product": "mFRR-D", "zone": "NO2", "direction": "up", "group": group}
        money = {"mw": D(mw), "price": D(price), "marginal_price": D(price), "article": "50(3)", "origin": "test"}
        won = [Obligation(**place, **money, start=at(hour), day=day_of(at(hour)), bid="c") for hour in hours]
        ledger.award(won, at=self.world.now)
        return won

    def energy(self, ref, mw, price, start="10:00", end="11:00", **more):
        """Bids on the afternoon before."""
        self.prices({"NO2": 40}, day := day_of(at(start)))
        self.jump(f"{day - timedelta(days=1)}T14:00")
        self.bid(ref, mw, price, start, end, product="mFRR-D", **more)

    def call(self, mw, clock, purpose="balancing"):
        """Orders in price order."""
        self.jump(clock)
        steps = [choice.step for choice in activations.merit_order("NO2", "up", at(clock)) if not choice.barred]
        volumes = in_price_order(steps, D(mw))
        orders = activations.activate(zone="NO2", direction="up", volumes=volumes, purpose=purpose, **WHY, **self.staff)
        return list(Order.objects.filter(pk__in=[order.pk for order in orders]).order_by("pk"))

    def measure(self, mw, start="10:00", end=None, user="fjellkraft"):
        self.delivery(mw, start, end, user, product="mFRR-D")

    def settle(self, *days):
        self.jump(f"{date.fromisoformat(max(days)) + timedelta(days=1)}T09:00")
        for day in days:
            runs.settle(day=date.fromisoformat(day), at=self.world.now)

    def lines(self, kind, week="2026-W45", user="fjellkraft"):
        """The start, quantity, price, factor, amount and article of each."""
        rows = [row for row in self.world.report(user, week) if (row["kind"], row["product"]) == (kind, "mFRR-D")]
        figures = ("quantity", "price", "factor", "amount")
        return [(row["start"][5:16], *(D(row[name]) for name in figures), row["article"]) for row in rows]
