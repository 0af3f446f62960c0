"""Publishing the auctions of 48,000 bid-hours, and expiring 700 orders. Neither may take a query for each row."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from random import Random

from benchmarks import gate
from benchmarks.database import Cost, cost_of, scratch
from portal.rules.markettime import DAY, QUARTER

ORDERS = 700


def _publish(providers: int) -> Cost:
    from django.db import transaction

    from markets.bidding import auctions
    from markets.capacity.auctions import CapacityAuction
    from markets.capacity.models import Outcome

    costs = []
    for product in gate.PRODUCTS:
        auction = CapacityAuction(product, gate.TODAY + DAY)
        auctions.close(auction, gate.GATE)
        solved = auction.solve()
        with transaction.atomic():
            auction.lock()
            costs.append(cost_of(partial(auction.publish, solved, gate.GATE)))
    assert Outcome.objects.count() == providers * gate.ROWS
    return Cost(sum(cost.seconds for cost in costs), sum(cost.queries for cost in costs))


def _expire(count: int) -> Cost:
    from benchmarks import national_day
    from markets.activation.models import EnergyBid, Order
    from markets.activation.orders import answers

    national_day.order(EnergyBid.objects.filter(start=gate.GATE).order_by("pk")[:count], Order.State.OPEN)
    cost = cost_of(lambda: answers.expire(at=gate.GATE + QUARTER))
    assert Order.objects.filter(state=Order.State.UNANSWERED).count() == count
    return cost


def measure(share: int) -> list[str]:
    with scratch():
        from django.db import transaction
        from django.test import Client

        providers, orders, roll = gate.PROVIDERS // share, ORDERS // share, Random(1)
        with transaction.atomic():
            for n, key in enumerate(gate.prepare(providers)):
                client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {key}"})
                response = client.post("/api/v1/imports/capacity-bids/", gate.day_of_bids(n, roll), "text/csv")
                assert response.status_code == 201, response.content[:500]
        work = {
            f"Publishing {providers * gate.ROWS:,} bid-hours": _publish(providers),
            f"Expiring {orders} orders": _expire(orders),
        }
    return [f"| {name} | {cost.seconds:.2f} | {cost.queries} |" for name, cost in work.items()]


def main() -> None:
    print("| work | CPU s, portal and database together | queries |\n|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # each has a database of its own
        for rows in pool.map(measure, (10, 1)):
            print(*rows, sep="\n", flush=True)


if __name__ == "__main__":
    main()
