"""The monitoring's pages over a week and over a month of a national market, and what it costs to keep their sums.

One day is bid, cleared, settled and summed by the real services. Its sums are then copied to the two months before.
"""

from collections.abc import Sequence
from datetime import date, time
from typing import Any

from benchmarks.database import cpu_seconds, scratch
from benchmarks.settlement import BSPS

LAST = date(2026, 11, 30)
COPIES = 60  # a month, and the four weeks that its prices are compared with
PAGES = ("", "competition/", "providers/", "energy/", "delivery/")
TARGET = 2


def _one_day() -> tuple[float, float]:
    """The seconds that the two auctions took, and that their sums and leads did."""
    from benchmarks import national_day, national_week
    from markets.bidding import auctions
    from markets.capacity.auctions import CapacityAuction
    from markets.capacity.models import Clearing
    from markets.oversight.monitoring import duties
    from portal.rules.markettime import DAY, legal
    from sandbox import creation, parties, simulation
    from settlement import runs
    from settlement.records import sums

    at, gate = legal(LAST - 2 * DAY, time(12)), legal(LAST - DAY, time(7, 30))
    creation.create_empty(at=at)
    providers = national_day.add_market(LAST, brps=BSPS, bsps=BSPS, at=at)
    whole_day = simulation.span(LAST, 0, 24)
    demand = [
        {"product": product, "zone": zone, "direction": direction, "mw": mw, **whole_day}
        for product, mw in (("aFRR", 20), ("mFRR", 80))
        for zone in national_day.ZONES
        for direction in ("up", "down")
    ]
    simulation.send("demand", demand, by=parties.staff(), at=at)
    ways = [
        way for pair in (("NO1", "NO2"), ("NO1", "NO3"), ("NO3", "NO4"), ("NO2", "NO5")) for way in (pair, pair[::-1])
    ]
    borders = [{"from": a, "to": b, "ntc": 500, "atc": 0, "cost": 0, **whole_day} for a, b in ways]
    simulation.send("borders", borders, by=parties.staff(), at=at)
    national_week.bid(LAST, providers, at)
    started = cpu_seconds()
    for product in ("aFRR", "mFRR"):
        auctions.run(CapacityAuction(product, LAST), gate)
    cleared = cpu_seconds()
    for pk in Clearing.objects.values_list("pk", flat=True):
        duties.run_daily(str(pk), gate)
    summed = cpu_seconds()
    national_day.trade(LAST, providers, at=gate)
    runs.settle(day=LAST, at=legal(LAST + DAY, runs.NIGHT))
    sums.run(f"{LAST}/1", at)
    return cleared - started, summed - cleared


def _copy(models: Sequence[Any]) -> None:
    from portal.rules.markettime import DAY
    from portal.storage import bulk

    for model in models:
        names = [field.name for field in model._meta.fields if field.name not in ("id", "day")]
        rows = list(model.objects.values_list(*names))
        bulk.insert(model, ["day", *names], ((LAST - n * DAY, *row) for n in range(1, COPIES) for row in rows))


def _seconds(client: Any, page: str, days: int) -> float:
    """The best of seven."""
    from portal.rules.markettime import DAY

    first, times = LAST - (days - 1) * DAY, []
    for _ in range(7):
        started = cpu_seconds()
        response = client.get(f"/monitoring/{page}?from={first}&to={LAST}&first={first}&last={LAST}")
        times.append(cpu_seconds() - started)
        assert response.status_code == 200
    return min(times)


def main() -> None:
    with scratch() as database:
        from django.db import connection
        from django.test import Client

        from markets.oversight.monitoring.models import ProviderDay, ZoneDay
        from portal.models import User
        from settlement.records.models import Conduct, EnergyOffers, NeedDay, Trade

        clearing_s, summing_s = _one_day()
        _copy([ZoneDay, ProviderDay, Trade, Conduct, EnergyOffers, NeedDay])
        connection.cursor().execute("ANALYZE")
        (client := Client(SERVER_NAME="localhost")).force_login(User.objects.get(username="staff"))
        print(f"{database}, {BSPS} providers. The auctions take {clearing_s:.1f} s, and their sums {summing_s:.1f} s\n")
        print("| page | a week, ms | a month, ms | times | target |\n|---|---|---|---|---|")
        for page in PAGES:
            week, month = (_seconds(client, page, days) for days in (7, 30))
            print(f"| /monitoring/{page} | {week * 1000:.0f} | {month * 1000:.0f} | {month / week:.1f} | {TARGET} |")


if __name__ == "__main__":
    main()
