"""The sandbox's producer with 42 station groups, in an empty world."""

from datetime import date
from random import Random

from portal.rules.markettime import day_period
from sandbox import parties, producer
from sandbox.simulation import send

WEDNESDAY = date(2026, 11, 4)
PRODUCTS = ("aFRR", "mFRR")


class Producer:
    """`groups` of its plants, taken evenly from the list. Its user is `tusenfoss`."""

    user = producer.USER

    def __init__(self, world, groups=42):
        self.world, self.plants = world, producer.PLANTS[:: 42 // groups][:groups]
        self.party = producer.create(at=world.now, plants=self.plants)

    def bid(self, day=WEDNESDAY):
        """Every group bids each capacity product and direction that it is prequalified for, in all hours."""
        roll = Random(str(day))
        places = [(plant, *place) for plant in self.plants for place in plant.volumes if place[0] in PRODUCTS]
        records = [record for place in places for record in producer.capacity_bids(day, *place, roll)]
        send("capacity-bids", records, by=self.world.actor(self.user), at=self.world.now)

    def demand(self, day=WEDNESDAY, mw=100):
        """Staff buy this much mFRR, and a quarter as much aFRR, each way in each of its zones."""
        records = [
            {"product": product, "zone": zone, "direction": direction, "mw": volume, **vars(day_period(day))}
            for product, volume in zip(PRODUCTS, (mw // 4, mw), strict=True)
            for zone in producer.ZONES
            for direction in ("up", "down")
        ]
        send("demand", records, by=parties.staff(), at=self.world.now)

    def day_ahead(self, day=WEDNESDAY, price=40):
        records = [{"zone": zone, "price": price, **vars(day_period(day))} for zone in producer.ZONES]
        send("day-ahead", records, by=parties.staff(), at=self.world.now)
