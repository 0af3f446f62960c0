"""A provider's desk in each market, so that one story can be told in all of them. Delivery is from 10:00 to 12:00."""

from datetime import date
from decimal import Decimal

from lxml import html

from markets.bidding.market import MARKETS
from markets.capacity.purchases import calls
from portal.rules.markettime import Period
from tests.capacity_tables import GATE
from tests.markets.activation.market import Market as Activation
from tests.markets.disturbance import month
from tests.markets.fcr.market import FIRST_GATE
from tests.markets.fcr.market import Market as Sweden
from tests.markets.staff_desk import add_group
from tests.world import instant


class Desk:
    user, rival, staff = "fjellkraft", "elvekraft", "staff"
    day, ids, price = "2026-11-04", ("first", "second"), 50
    place = {"product": "mFRR", "station_group": "NOKG90901", "direction": "up"}
    per_hour, query = 1, ""  # of a grid: its rows, and the rest of its address
    attribute = {"block": "yes"}  # one that is not the default

    def __init__(self, world):
        self.world, self.market = world, MARKETS[self.name]
        self.product = self.place.get("product", self.market.products[0])
        self.open()

    def open(self):
        pass

    def row(self, n=0, mw=10, price=None, day=None, hours=("10:00", "12:00"), **more):
        start, end = (f"{day or self.day}T{hour}" for hour in hours)
        span = {"start": start, "end": end} if self.market.layout.period else {}
        return {"id": self.ids[n], **self.place, **span, "mw": mw, "price": price or self.price, **more}

    def post(self, *rows, query=""):
        address = f"/api/v1/imports/{self.market.layout.kind}/{query}"
        return self.world.api(self.user).post(address, list(rows), content_type="application/json")

    def send(self, *rows):
        response = self.post(*rows)
        assert response.status_code == 201, response.json()
        return response.json()

    def listed(self, user=None, day=None):
        return self.world.api(user or self.user).get(f"/api/v1/bids/?day={day or self.day}").json()["results"]

    def standing(self, *names, day=None):
        """By id, these figures of its first period."""
        rows = reversed(self.listed(day=day))
        return {row["id"]: tuple(row[name] for name in names or ["mw"]) for row in rows}

    def versions(self, n=0):
        """Of its first period."""
        bids = self.market.model.objects.filter(ref=self.ids[n]).order_by("pk")
        return [bid for bid in bids if getattr(bid, "start", None) in (None, instant(f"{self.day}T10:00"))]

    def close(self):
        self.jump(self.gate)

    def jump(self, to):
        month.Month(self.world).jump(to)

    def exclude(self):
        party, staff = self.world.party(self.user), self.world.api(self.staff)
        body = {"party": party.code, "product": self.product, "market": self.market.kind, "reason": "Breaches"}
        assert staff.post("/api/v1/exclusions/", body, content_type="application/json").status_code == 201

    def grid(self, day=None, more=""):
        return Tab(self, f"{self.address}?day={day or self.day}{self.query}{more}")


class Tab:
    """A grid that stays open in a browser."""

    def __init__(self, desk, url):
        self.desk, self.browser = desk, desk.world.browser(desk.user)
        self.show(self.browser.get(url))

    def show(self, response):
        self.text, self.page = response.text, html.fromstring(response.text)
        self.form = self.page.get_element_by_id("grid")
        self.values = dict(self.form.form_values())

    def column(self, ref):
        return next(name[3:] for name, value in self.values.items() if name.startswith("id-") and value == ref)

    def cell(self, ref, hour, name="mw"):
        return f"{name}-{self.column(ref)}-{hour * self.desk.per_hour}"

    def type(self, ref, hour, mw, price=None):
        self.values[self.cell(ref, hour)] = str(mw)
        self.values[self.cell(ref, hour, "price")] = str(price or self.desk.price) if mw else ""

    def save(self):
        """True if it was saved. Otherwise the tab shows the answer."""
        response = self.browser.post(self.form.action, self.values)
        if response.status_code != 302:
            assert response.status_code == 400
            self.show(response)
        return response.status_code == 302


class Capacity(Desk):
    name, address, gate = "capacity", "/capacity/grid/", GATE


class Fcr(Desk):
    name, address, gate = "fcr", "/fcr/grid/", FIRST_GATE
    user, rival, staff = "alv", "berg", "staff-se"
    place = {"auction": "D-2", "product": "FCR-N", "zone": "SE3", "side": "production"}

    def open(self):
        Sweden(self.world)


class Energy(Desk):
    name, address, gate, per_hour = "energy", "/activation/bids/", "2026-11-04T11:00", 4
    place, query, attribute = Desk.place | {"product": "mFRR-D"}, "&product=mFRR-D", {"direct": "no"}

    def open(self):
        self.activation = Activation.__new__(Activation)
        for day in (date(2026, 11, 4), date(2026, 11, 5), date(2026, 10, 25), date(2026, 10, 26)):
            self.activation.prices({"NO2": 40}, day)


class Tenders(Desk):
    name, day, gate = "tenders", "2026-12-01", month.GATE
    place = {"tender": month.NAME, "segment": "mornings", "station_group": "NOKG90901", "direction": "up"}
    place |= {"activation_time": 5, "deactivation_time": 15}

    def open(self):
        month.Month(self.world).invite()


class Calls(Desk):
    name, gate, ids = "extra", "2026-11-03T10:00", ("NOKG90901", "NOKG90903")

    def open(self):
        add_group(self.world, "NOKG90903", "NO2")
        self.jump(GATE)
        period = Period(instant(f"{self.day}T10:00"), instant(f"{self.day}T12:00"))
        where = {"product": "mFRR", "zone": "NO2", "direction": "up", "period": period, "mw": Decimal(30)}
        by = {"by": self.world.actor("staff"), "at": self.world.now}
        self.call = calls.make(**where, closes_at=instant(self.gate), reason="Short", **by)

    def row(self, n=0, mw=10, price=None):
        return {"call": self.call.pk, "station_group": self.ids[n], "mw": mw, "price": price or self.price}


class MadeUp(Desk):
    name, address, gate = "spin", "/bids/spin/", "2026-11-03T12:00"
    place = Desk.place | {"product": "Spin"}


GRIDS = [Capacity, Fcr, Energy, MadeUp]
DESKS = [*GRIDS, Tenders, Calls]
