"""Taking in 10,000 capacity bid-hours through the API, against `bulk_create` of the same rows."""

from datetime import date, time
from decimal import Decimal

from benchmarks.database import best_of, peak_megabytes, scratch
from portal.rules.markettime import HOUR, hours, iso, legal

ROWS = 10_000
DAY = date(2026, 11, 4)
RUNS = 5


def table(hours_per_bid: int) -> bytes:
    starts = hours(DAY)
    lines = ["id,product,station_group,direction,start,end,mw,price"]
    for n in range(ROWS):
        start, bid = starts[n % 20], n // hours_per_bid
        span = f"{iso(start)},{iso(start + HOUR)}"
        lines.append(f"b{bid},mFRR,NOKG90901,{('up', 'down')[n // 20 % 2]},{span},{1 + n % 3},{Decimal(n % 997) / 100}")
    return "\n".join(lines).encode()


def measure(hours_per_bid: int, token: str) -> str:
    from django.db import connection, transaction
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from markets.capacity.models import Bid, BidHour

    client, body = Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {token}"}), table(hours_per_bid)

    def post() -> None:
        response = client.post("/api/v1/imports/capacity-bids/", body, content_type="text/csv")
        assert response.status_code == 201, response.content[:500]

    with transaction.atomic():
        with CaptureQueriesContext(connection) as queries:
            post()
        others = sum(not query["sql"].startswith('INSERT INTO "capacity_bid') for query in queries)
        bids, slots = list(Bid.objects.values()), list(BidHour.objects.values())
        transaction.set_rollback(True)

    def insert() -> None:
        Bid.objects.bulk_create(Bid(**row) for row in bids)
        BidHour.objects.bulk_create(BidHour(**row) for row in slots)

    baseline, ours = best_of(RUNS, insert), best_of(RUNS, post)
    return f"| {len(bids)} bids | {baseline:.2f} s | {ours:.2f} s | {ours / baseline:.1f} | {others} |"


def main() -> None:
    with scratch() as database:
        from portal.access import actors_of
        from portal.accounts import tokens
        from portal.models import User
        from sandbox.creation import create_empty

        at = legal(date(2026, 11, 2), time(9))
        create_empty(at=at)
        token = tokens.create(name="bench", by=actors_of(User.objects.get(username="fjellkraft"))[0], at=at)
        print(f"{ROWS} bid-hours on {database}; the target is at most 4 times, and under 300 MB\n")
        print("| table | bulk_create | intake | times | queries besides the inserts |\n|---|---|---|---|---|")
        for hours_per_bid in (20, 1):
            print(measure(hours_per_bid, token))
        print(f"\nPeak memory: {peak_megabytes()} MB")


if __name__ == "__main__":
    main()
