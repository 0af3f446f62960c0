import pytest

from portal.rules.markettime import DAY, quarters
from portal.storage import bulk
from settlement.imbalance.models import Metering
from tests.markets.activation.market import Market
from tests.world import instant

CODES = {"fjellkraft": "9999909919920", "elvekraft": "9999909919937"}


def produce_nothing(world, day):
    """Both answer for a station group in NO2, so their production there is expected."""
    parties = [world.party(user).pk for user in CODES]
    rows = [(party, "NO2", "production", "", start, 0) for party in parties for start in quarters(day)]
    bulk.insert(Metering, ("party", "zone", "type", "grid_area", "start", "mwh"), rows)


class Brps(Market):
    """The two BRPs of an empty sandbox, on the afternoon before Wednesday 2026-11-04."""

    def table(self, user, kind, header, *rows):
        """Rows may name a party by its user, and a time of the Wednesday by its clock."""

        def cell(text):
            return f"{self.day} {text}" if len(text) == 5 and text[2] == ":" else CODES.get(text, text)

        lines = [",".join(map(cell, row.split(","))) for row in rows]
        return self.world.send(user, kind, "\n".join([header, *lines]))

    def store(self, *table):
        response = self.table(*table)
        assert response.status_code == 201, response.json()
        return response.json()

    def faults(self, *table):
        response = self.table(*table)
        assert response.status_code == 400, response.json()
        return [(error["row"], error["article"]) for error in response.json()["errors"]]

    def trade(self, user, *rows):
        return self.store(user, "trades", "zone,counterparty,side,start,end,mw", *rows)

    def after_the_day(self):
        if self.world.now < instant(night := f"{self.day + DAY}T00:30"):
            self.world.move(night)

    def meter(self, *rows):
        self.after_the_day()
        header = "brp,zone,type,start,end,mwh" + ",grid_area" * (rows[0].count(",") == 6)
        return self.store("staff", "metering", header, *rows)

    def produce_nothing(self, day=None):
        produce_nothing(self.world, day or self.day)

    def answer_for(self, user, *rows):
        return self.store(user, "structure", "retailer,grid_area,zone,type,valid_from,valid_until", *rows)

    def settled(self, user="fjellkraft", kind="imbalance", night="2026-11-05T02:00"):
        """(start in UTC, quantity, price, amount) of each line in the weekly report."""
        if self.world.now < instant(night):
            self.world.move(night)
        return [
            (line["start"][11:16], *(float(line[name]) for name in ("quantity", "price", "amount")))
            for line in self.world.report(user)
            if line["kind"] == kind
        ]


@pytest.fixture
def brps(world):
    return Brps(world)
