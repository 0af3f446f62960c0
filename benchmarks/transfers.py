"""Settling a day with 10,000 transfers, against one with 1,000."""

import time as timer
from datetime import date, time
from decimal import Decimal
from random import Random

from benchmarks.database import peak_megabytes, scratch
from portal.rules.markettime import DAY, day_period, hours, legal

DELIVERY = date(2026, 11, 4)
PROVIDERS = 40
PRODUCTS = {"aFRR": "28(1)", "mFRR": "43(1)", "mFRR-D": "50(3)"}
RUNS = 3


def build(count: int) -> None:
    """One award for every two transfers: each is handed over, and part of it is passed on. Nothing is delivered."""
    from markets.obligations import availability, ledger
    from markets.obligations.book import Book
    from markets.obligations.models import Obligation
    from markets.obligations.rules import AVAILABILITY
    from markets.transfers import services, steps
    from markets.transfers.checks import Checker
    from markets.transfers.models import Status
    from markets.transfers.notices import News
    from markets.transfers.rules.requests import Wish
    from portal.reading import read_records
    from qualification import register
    from sandbox import parties

    at, roll, mw, actors = legal(DELIVERY - DAY, time(14)), Random(1), Decimal(10_000), {}
    for n in range(PROVIDERS):
        party = parties.add_provider(f"Provider {n}", parties.gln(n))
        volumes = {(product, "up"): mw for product in PRODUCTS}
        size = {"up_mw": mw, "down_mw": mw, "volumes": volumes, "valid_from": parties.SINCE}
        register.add_group(party=party, code=f"G{n}", name=f"G{n}", zone="NO2", **size, by=parties.staff(), at=at)  # type: ignore[arg-type]
        actors[f"G{n}"] = parties.acting_for(party)
    groups = register.groups_on(DELIVERY)
    chains = [
        (roll.choice(list(PRODUCTS)), roll.choice(hours(DELIVERY)), roll.sample(list(actors), 3))
        for _ in range(count // 2)
    ]
    common = {"zone": "NO2", "direction": "up", "day": DELIVERY, "mw": 10, "price": 7, "marginal_price": 7}
    awards = [
        Obligation(**common, party_id=won.party_id, group_id=won.id, product=name, article=PRODUCTS[name], start=hour)
        for name, hour, chain in chains
        for won in [groups[chain[0]]]
    ]
    ledger.award(awards, at=at)
    for leg, volume in enumerate((Decimal(8), Decimal(5))):
        transfers = []
        for code, actor in actors.items():
            wishes = [
                Wish(f"{leg}-{n}", DELIVERY, product, "up", code, chain[leg + 1], hours={hour: volume})
                for n, (product, hour, chain) in enumerate(chains)
                if chain[leg] == code
            ]
            transfers += services.send(wishes=wishes, by=actor, at=at).transfers
        # The receivers' consents, against one book instead of one each.
        checker = Checker(Book(DELIVERY, actors), parties.staff().party, at)
        with News(None, at) as news:
            for transfer in transfers:
                steps.advance(transfer, Status.ACCEPTED, news)
                steps.hand_over(transfer, checker, news)
        checker.book.save()
    for code, actor in actors.items():
        nothing = {"station_group": code, "direction": "up", "mw": Decimal(0)}
        period = day_period(DELIVERY)
        table = read_records([nothing | {"start": period.start, "end": period.end}], AVAILABILITY)
        availability.report(table=table, by=actor, at=at)


def measure(count: int) -> tuple[float, int]:
    """The least CPU time of a whole run, and its number of lines."""
    from django.db import transaction

    from markets.transfers.models import Status, Transfer
    from settlement import runs

    times = []
    with transaction.atomic():
        build(count)
        assert Transfer.objects.filter(status=Status.ACCEPTED).count() == count
        for _ in range(RUNS):
            with transaction.atomic():
                started = timer.process_time()
                run = runs.settle(day=DELIVERY, at=legal(DELIVERY + DAY, time(1)))
                times.append(timer.process_time() - started)
                transaction.set_rollback(True)
        transaction.set_rollback(True)
    assert run is not None
    return min(times), run.added


def main() -> None:
    with scratch() as database:
        from sandbox.creation import create_empty

        create_empty(at=legal(DELIVERY - DAY, time(14)))
        print(
            f"One day on {database}; the target is at most 12 times\n\n| transfers | lines | CPU time |\n|---|---|---|"
        )
        seconds = []
        for count in (1_000, 10_000):
            taken, lines = measure(count)
            seconds.append(taken)
            print(f"| {count:,} | {lines:,} | {taken:.2f} s |", flush=True)
        print(f"\nTimes as long: {seconds[1] / seconds[0]:.1f}. Peak memory: {peak_megabytes()} MB")


if __name__ == "__main__":
    main()
