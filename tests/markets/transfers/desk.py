"""Three providers in NO2, on the afternoon before Wednesday 2026-11-04. Hours are those of that day's clock."""

from decimal import Decimal

from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal.models import Role
from portal.rules.markettime import HOUR, day_of, day_period, iso
from portal.rules.products import Direction
from qualification import register
from qualification.models import StationGroup
from sandbox import parties
from tests.markets.activation.market import DAY, Market, at, period

FJELL, ELVE, VIND, SPARE = "NOKG90901", "NOKG90902", "NOKG90903", "NOKG90904"
OWNERS = {FJELL: "fjellkraft", ELVE: "elvekraft", VIND: "vindkraft", SPARE: "fjellkraft"}
HEADER = "id,product,direction,from_group,to_group,start,end,mw,offer"
PAID_UNDER = {"aFRR": "28(1)", "mFRR": "43(1)", "mFRR-D": "50(3)"}


def row(ref="t", mw=20, source=FJELL, to=ELVE, hours=("10:00", "11:00"), product="mFRR", offer=""):
    return f"{ref},{product},up,{source},{to},{iso(at(hours[0]))},{iso(at(hours[1]))},{mw},{offer}"


class Desk(Market):
    def __init__(self, world):
        super().__init__(world)
        parties.add_user("vindkraft", parties.add_provider("Vindkraft Demo AS", parties.gln(7001)), [Role.ADMIN])
        self.group("vindkraft", VIND, 50)
        self.group("fjellkraft", SPARE, 50)

    def group(self, user, code, mw, zone="NO2", products=parties.NORWEGIAN_PRODUCTS):
        volumes = {(product, direction): Decimal(mw) for product in products for direction in Direction}
        place = {"party": self.world.party(user), "code": code, "name": code, "zone": zone}
        register.add_group(**place, up_mw=mw, down_mw=mw, volumes=volumes, valid_from=parties.SINCE, **self.staff)

    def win(self, mw=20, price=10, code=FJELL, hours=("10:00", "11:00"), product="mFRR", **more):
        group, price = StationGroup.objects.get(code=code), Decimal(price)
        common = {"party": group.party, "group": group, "product": product, "zone": "NO2", "direction": "up"}
        common |= {"mw": Decimal(mw), "price": price, "marginal_price": price, "article": PAID_UNDER[product]}
        common |= {"origin": "test", "bid": "own-bid"} | more
        won = [Obligation(**common, day=day_of(start), start=start) for start in period(*hours).starts(HOUR)]
        ledger.award(won, at=self.world.now)

    def send(self, *rows, user="fjellkraft"):
        return self.world.store(user, "transfers", "\n".join([HEADER, *rows]))

    def refused(self, *rows, user="fjellkraft"):
        return self.world.refused(user, "transfers", "\n".join([HEADER, *rows]))

    def get(self, user, what):
        response = self.world.api(user).get(f"/api/v1/{what}")
        assert response.status_code == 200, response.content
        return response.json()["results"]

    def transfer(self, ref="t", user="staff"):
        return [item for item in self.get(user, "transfers/") if item["id"] == ref][-1]

    def page(self, ref="t"):
        return self.transfer(ref)["url"].partition("/api/v1")[2]

    def step(self, user, name, ref="t", status=200, **data):
        url = f"{self.transfer(ref)['url']}{name}/"
        response = self.world.api(user).post(url, data or "", content_type="application/json")
        assert response.status_code == status, response.content
        return response.json()

    def hand(self, ref="t", source=FJELL, to=ELVE, **more):
        self.send(row(ref, source=source, to=to, **more), user=OWNERS[source])
        self.step(OWNERS[to], "accept", ref)

    def held(self, hour="10:00"):
        """MW by station group."""
        codes, found = dict(StationGroup.objects.values_list("pk", "code")), {}
        for part in ledger.holdings(day_period(self.day)):
            if part.start == at(hour):
                found[codes[part.group_id]] = found.get(codes[part.group_id], 0) + part.mw
        return found

    def settled(self, user):
        """EUR by kind of line."""
        found = {}
        for line in self.world.report(user):
            if line["day"] == DAY and line["kind"] in ("capacity", "shortfall", "non-delivery"):
                found[line["kind"]] = found.get(line["kind"], 0) + Decimal(line["amount"])
        return found
