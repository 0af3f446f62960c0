"""The activation market of an empty sandbox on Wednesday 2026-11-04, with day-ahead prices of 40 in NO1 and NO2."""

from decimal import Decimal

from markets.activation.models import EnergyBid, Order
from markets.obligations import ledger
from markets.obligations.models import Obligation
from markets.prices.models import Border, DayAheadPrice
from portal.messaging import notices
from portal.models import Notice
from portal.rules.markettime import QUARTER, Period, day_of, quarters
from qualification.models import StationGroup
from tests.world import instant

DAY = "2026-11-04"
GROUPS = {"fjellkraft": "NOKG90901", "elvekraft": "NOKG90902"}


def at(clock):
    return instant(clock if "T" in clock else f"{DAY}T{clock}")


def period(start, end):
    return Period(at(start), at(end))


class Market:
    def __init__(self, world):
        self.world = world
        self.day = day_of(at("10:00"))
        self.prices({"NO1": 40, "NO2": 40})
        world.move("2026-11-03T14:00")

    @property
    def staff(self):
        return {"by": self.world.actor("staff"), "at": self.world.now}

    def prices(self, by_zone, day=None):
        DayAheadPrice.objects.bulk_create(
            [
                DayAheadPrice(zone=zone, start=start, price=price)
                for zone, price in by_zone.items()
                for start in quarters(day or self.day)
            ],
            update_conflicts=True,
            unique_fields=["start", "zone"],
            update_fields=["price"],
        )

    def border(self, a, b, atc):
        Border.objects.bulk_create(
            Border(from_zone=a, to_zone=b, start=start, ntc=atc, atc=atc, cost=0) for start in quarters(self.day)
        )

    def records(self, user, kind, records):
        return self.world.api(user).post(f"/api/v1/imports/{kind}/", records, content_type="application/json")

    def _store(self, user, kind, start, end, values):
        times = {"start": at(start).isoformat(), "end": (at(end) if end else at(start) + QUARTER).isoformat()}
        response = self.records(user, kind, [{**times, **values}])
        assert response.status_code == 201, response.json()

    def bid(self, ref, mw, price, start="10:00", end=None, user="fjellkraft", **more):
        usual = {"product": "mFRR", "station_group": GROUPS.get(user), "direction": "up"}
        self._store(user, "energy-bids", start, end, {**usual, "id": ref, "mw": mw, "price": price, **more})

    def need(self, mw, start="10:00", end=None, zone="NO2"):
        self._store("staff", "need", start, end, {"zone": zone, "mw": mw})

    def delivery(self, mw, start="10:00", end=None, user="fjellkraft", product="mFRR", direction="up"):
        values = {"station_group": GROUPS[user], "product": product, "direction": direction, "mw": mw}
        self._store("staff", "delivery", start, end, values)

    def oblige(self, mw, price, hour="10:00", user="fjellkraft"):
        group = StationGroup.objects.get(code=GROUPS[user])
        won = Obligation(party=group.party, product="mFRR", zone="NO2", direction="up", group=group, start=at(hour))
        won.day, won.mw, won.price, won.marginal_price = day_of(won.start), mw, price, price
        won.article, won.origin, won.bid = "43(1)", "test", "c1"
        ledger.award([won], at=self.world.now)
        return won

    def autopilot(self, user="fjellkraft", **settings):
        response = self.world.api(user).put("/api/v1/sandbox/autopilot/", settings, content_type="application/json")
        assert response.status_code == 200

    def move(self, clock):
        self.world.move(at(clock).isoformat())

    def told(self, user):
        mine = Notice.objects.filter(party=self.world.party(user))
        return [notices.describe(notice) for notice in mine.order_by("pk")]

    def row(self, ref, start="10:00"):
        return EnergyBid.objects.get(ref=ref, start=at(start), ended_at=None)

    def ordered(self, start="10:00"):
        """MW by bid."""
        found = {}
        for order in Order.objects.filter(quarter=at(start)).select_related("bid"):
            found[order.bid.ref] = found.get(order.bid.ref, Decimal(0)) + order.mw
        return found
