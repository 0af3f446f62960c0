"""Revenue and price history for a producer with 42 station groups: a year's page against a week's."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from benchmarks.database import TIMER, scratch

LAST = date(2026, 11, 15)  # in the middle of a month, where the monthly sums help least
DAYS = 730  # a year, and the year before to compare it with
RUNS = 9
SUBJECTS = [("aFRR", "capacity"), ("aFRR", "energy"), ("mFRR", "capacity"), ("mFRR", "energy"), ("mFRR", "shortfall")]


def fill(party: Any, codes: list[str], at: datetime) -> None:
    """Writes what the nights and the auctions would have left for these pages to read."""
    from markets.capacity.models import Auction, Clearing
    from markets.capacity.statistics.models import BidDay, PriceDay
    from portal.rules.zones import ZONES
    from settlement import earnings
    from settlement.models import Run
    from settlement.records.models import EnergyOffers, EnergyPrices
    from settlement.rules.lines import Entry

    roll = Random(1)
    blank: Any = dict.fromkeys(Entry._fields, "") | {"party_id": party.pk}
    entries = [Entry(**blank)._replace(station_group=g, product=p, kind=k) for g in codes for p, k in SUBJECTS]
    for day in (LAST - timedelta(n) for n in range(DAYS, -1, -1)):
        for number, status in enumerate(("provisional", "final"), 1):
            Run.objects.create(day=day, number=number, status=status, at=at, changes_seen=0, added=0, dropped=0)
        earnings.record(day, [entry._replace(amount=Decimal(roll.randint(1, 99_999)) / 100) for entry in entries])
        EnergyPrices.objects.bulk_create(
            EnergyPrices(
                day=day, zone=zone, series=name, prices=[[h, *roll.choices(range(20_000), k=4)] for h in range(24)]
            )
            for zone in ("NO1", "NO2")
            for name in ("up", "imbalance")
        )
        figures = {"offered": 900, "priced": 900, "margins": 9000, "activated": 50}
        EnergyOffers.objects.create(party=party, day=day, product="mFRR", zone="NO1", direction="up", **figures)
        for product in ("aFRR", "mFRR"):
            auction = Auction.objects.create(product=product, day=day)
            clearing = Clearing.objects.create(auction=auction, published_at=at, cost=0, shortage=0, raised=0)
            places = [
                {"clearing": clearing, "day": day, "zone": z, "direction": d} for z in ZONES for d in ("up", "down")
            ]
            PriceDay.objects.bulk_create(
                PriceDay(**place, prices=[[hour, roll.randint(100, 4000)] for hour in range(24)]) for place in places
            )
            BidDay.objects.bulk_create(BidDay(**place, party=party, offered=900, accepted=500) for place in places[:10])


def main() -> None:
    with scratch() as database:
        from django.db import connection, transaction
        from django.test import Client

        from portal.models import User
        from portal.rules.markettime import legal
        from sandbox import creation, producer

        with transaction.atomic():
            creation.create_empty(at=(at := legal(LAST + timedelta(1))))
            party = producer.create(at=at, plants=producer.PLANTS)
            fill(party, [plant.code for plant in producer.PLANTS], at)
        connection.cursor().execute("ANALYZE")
        client = Client(SERVER_NAME="localhost")
        client.force_login(User.objects.get(username=producer.USER))
        print(f"On {database}\n\n| page | a week, ms | a year, ms | times |\n|---|---|---|---|")
        for path in (
            "/settlement/revenue/?",
            "/market/price-history/?zone=NO1&",
            "/market/price-history/energy/?zone=NO1&",
        ):
            best = {7: float("inf"), 365: float("inf")}
            for days in list(best) * RUNS:
                started = TIMER()
                response = client.get(f"{path}from={LAST - timedelta(days - 1)}&to={LAST}")
                best[days] = min(best[days], TIMER() - started)
                assert response.status_code == 200
                assert b'class="plot' in response.content
            week, year = best.values()
            print(f"| {path.partition('?')[0]} | {week * 1000:.0f} | {year * 1000:.0f} | {year / week:.2f} |")


if __name__ == "__main__":
    main()
