"""One bid, one group's grid and the home page, with 9,600 energy bids standing and with 96,000.

The provider has 50 station groups, each with an obligation in every hour. The first has the same bids in both markets.
In CPU time, portal and database together.
"""

from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any

from benchmarks import intake, tables
from benchmarks.database import best_of, cpu_seconds, scratch
from benchmarks.tables import NOW, OWN_GROUPS, TODAY
from portal.rules.markettime import DAY, hours

RUNS = 7
TARGET = 1.5
TOMORROW = TODAY + DAY
HEADER = "id,product,station_group,direction,start,end,mw,price"


def bids(places: list[tuple[str, int]]) -> bytes:
    """Each is for the whole day."""
    rows = (f"{code}-{n},mFRR,{code},up,{TOMORROW},{TOMORROW + DAY},20,{50 + n}" for code, n in places)
    return "\n".join([HEADER, *rows]).encode()


def oblige() -> None:
    from markets.obligations import ledger
    from markets.obligations.models import Obligation
    from qualification.models import StationGroup

    same: dict[str, Any] = {"product": "mFRR", "zone": "NO2", "direction": "up", "day": TOMORROW, "origin": "benchmark"}
    figures = {"mw": Decimal(10), "price": Decimal(5), "marginal_price": Decimal(5), "article": "43(1)"}
    places = product(StationGroup.objects.filter(code__in=tables.groups(OWN_GROUPS)), hours(TOMORROW))
    won = [Obligation(party_id=group.party_id, group=group, start=hour, **same, **figures) for group, hour in places]
    ledger.award(won, at=NOW)


def report() -> None:
    from django.db import connection
    from django.test import Client

    from portal.models import User

    oblige()
    post, browser = partial(intake.send, intake.client_of("fjellkraft"), "energy-bids", "text/csv"), Client()
    browser.force_login(User.objects.get(username="fjellkraft"))
    first, *others = tables.groups(OWN_GROUPS)

    def get(path: str) -> None:
        assert browser.get(path, SERVER_NAME="localhost").status_code == 200

    one = f"{HEADER}\none,mFRR,{first},up,{TOMORROW} 10:00,{TOMORROW} 10:15,10,99".encode()
    works = {
        "One bid": partial(post, [one]),
        "One group's grid": partial(get, f"/activation/bids/?day={TOMORROW}&group={first}"),
        "The home page": partial(get, "/"),
    }
    times = []
    for places in (list(product([first, *others], range(2))), [(others[n % 49], 2 + n // 49) for n in range(900)]):
        post([bids(places)])
        connection.cursor().execute("ANALYZE")
        times.append({name: best_of(RUNS, work, cpu_seconds) for name, work in works.items()})
    print("| work | with 9,600, ms | with 96,000, ms | times |\n|---|---|---|---|")
    for name in works:
        few, many = (1000 * found[name] for found in times)
        print(f"| {name} | {few:.0f} | {many:.0f} | {many / few:.2f} |")


def main() -> None:
    with scratch() as database:
        intake.create(OWN_GROUPS)
        print(f"On {database}, the best of {RUNS} runs. The target is at most {TARGET} times\n")
        report()


if __name__ == "__main__":
    main()
