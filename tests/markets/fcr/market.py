"""Sweden's TSO and two providers in an empty sandbox. The delivery day is Wednesday 2026-11-04."""

from datetime import date
from decimal import Decimal

from portal.models import Role
from qualification.cases.models import CaseKind, State
from qualification.units import services
from qualification.units.models import StepTest
from qualification.units.rules.terms import PRODUCTS
from sandbox import parties
from tests.world import instant

DAY = "2026-11-04"
FIRST_GATE, SECOND_GATE, NIGHT = "2026-11-02T15:00", "2026-11-03T18:00", "2026-11-05T01:30"
BID_COLUMNS = "id,auction,product,zone,side,start,end,mw,price,currency,block"


def at(clock, day=DAY):
    return instant(f"{day}T{clock}")


def span(hours, day=DAY):
    return ",".join(f"{day} {hour:02}:00" for hour in hours)


def bid(ref, mw, price, hours=(10, 11), auction="D-2", product="FCR-N", day=DAY, **more):
    rest = {"zone": "SE3", "side": "production", "currency": "EUR", "block": "no"} | more
    place = f"{ref},{auction},{product},{rest['zone']},{rest['side']}"
    return f"{place},{span(hours, day)},{mw},{price},{rest['currency']},{rest['block']}"


class Market:
    def __init__(self, world):
        self.world = world
        parties.add_swedish_tso()
        for n, user in enumerate(("alv", "berg")):
            party = parties.add_swedish_provider(f"{user.title()} Demo AB", parties.gln(8001 + n))
            parties.add_user(user, party, [Role.ADMIN], "Provider")
            self.add_unit(user, f"{user}-1")

    def add_unit(self, user, code, mw=30, zone="SE3", side="production", products=PRODUCTS, rated=100, **more):
        """Approved without the steps of a case, which have their own tests."""
        by = self.world.actor(user)
        unit = services.add_unit(
            code=code, name=code, zone=zone, side=side, rated_mw=Decimal(rated), by=by, at=self.world.now
        )
        answers = {"power_accuracy": 0, "frequency_accuracy": 1, "fine_logging": True, "stepwise": False}
        answers["test"] = {"steps": [], "coarse": None, "notes": [], "interval_ms": 1000, "hz": [], "power": []}
        for product in products:
            case = {"party": by.party, "kind": CaseKind.FCR, "state": State.APPROVED, "unit": unit, "product": product}
            volume = {"asked_mw": mw, "supported_mw": mw, "mw": mw, "valid_from": date(2026, 1, 1)}
            StepTest.objects.create(**case, **volume, **answers | more)
        return unit

    def want(self, mw, hours=(10, 11), auction="D-2", product="FCR-N", day=DAY):
        self.world.store(
            "staff-se", "fcr-demand", f"auction,product,start,end,mw\n{auction},{product},{span(hours, day)},{mw}"
        )

    def offer(self, user, *bids):
        return self.world.store(user, "fcr-bids", "\n".join([BID_COLUMNS, *bids]))

    def refused(self, user, *bids):
        errors = self.world.refused(user, "fcr-bids", "\n".join([BID_COLUMNS, *bids]))
        return [(error["article"], error["message"]) for error in errors]

    def rate(self, day, rate):
        self.world.store("staff-se", "fcr-rates", f"day,rate\n{day},{rate}")

    def plan(self, user, mw, hours=(10, 11), product="FCR-N", day=DAY):
        table = f"product,zone,side,start,end,mw\n{product},SE3,production,{span(hours, day)},{mw}"
        return self.world.send(user, "fcr-plans", table)

    def measure(self, *hz, hour=10, day=DAY):
        rows = (f"{day} {hour:02}:{15 * n:02},{value}" for n, value in enumerate(hz))
        return self.world.store("staff-se", "fcr-frequency", "\n".join(["start,hz", *rows]))

    def get(self, user, route):
        response = self.world.api(user).get(f"/api/v1/{route}")
        assert response.status_code == 200, response.content
        return response.json()

    def post(self, user, route, body):
        return self.world.api(user).post(f"/api/v1/{route}", body, content_type="application/json")

    def accepted(self, user, day=DAY):
        bids = self.get(user, f"bids/?day={day}")["results"]
        return {(one["id"], one["start"][11:13]): one["accepted_mw"] for one in bids if one["accepted_mw"] != "0"}

    def owed(self, user):
        return [row["owed_mw"] for row in self.get(user, f"fcr/positions/?day={DAY}")["results"]]

    def buy_back(self, user, mw, hours=(10, 11), product="FCR-N"):
        start, end = span(hours).split(",")
        body = {"product": product, "zone": "SE3", "side": "production", "start": start, "end": end}
        return self.post(user, "fcr/buy-backs/", body | {"mw": str(mw), "reason": "A bearing has failed"})

    def lines(self, user, *kinds):
        columns = ("kind", "quantity", "price", "amount", "article")
        return [tuple(line[name] for name in columns) for line in self.world.report(user) if line["kind"] in kinds]
