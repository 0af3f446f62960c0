"""200 providers send their whole day of bids in one minute, to a real server on loopback, while a quarter runs.

It happens twice: in the minute when orders are due, and with new prices in the last minute before the gate, when
heartbeats are due. In the first, providers answer heartbeats and orders under all the load of `gate_load`; they have
answered a quarter earlier on an idle server. With TEST_DATABASE_URL and TEST_REDIS_URL, Celery runs the schedule.
"""

import os
import re
import statistics
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, timedelta
from datetime import time as of_day
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path
from random import Random
from typing import Any
from urllib.parse import urlsplit

from benchmarks.database import scratch
from portal.rules.markettime import DAY, HOUR, QUARTER, hours, iso, legal

PROVIDERS, GROUPS, ANSWERING = 200, 5, 20
ZONES = ("NO1", "NO2", "NO3", "NO4", "NO5")
TODAY = date(2026, 11, 3)
GATE = legal(TODAY, of_day(7, 30))
PRODUCTS = ("aFRR", "mFRR")
ROWS = GROUPS * len(PRODUCTS) * 24
MINUTE = timedelta(minutes=1)
LAST_START_S = 58  # a request must also be received by the gate


def prepare(providers: int = PROVIDERS) -> list[str]:
    """Gives each provider's token."""
    from portal.access import actors_of
    from portal.accounts import tokens
    from portal.models import Installation, Role
    from qualification.register import add_group
    from sandbox import creation, parties
    from sandbox.autopilot.models import Autopilot
    from sandbox.simulation import send

    at, mw, keys = GATE - 2 * HOUR, Decimal(100), []
    creation.create_empty(at=at)
    Installation.objects.update(first_day=TODAY - DAY)  # so that yesterday's metering is taken
    staff: dict[str, Any] = {"by": parties.staff(), "at": at}
    quarters: dict[str, object] = {"start": GATE - QUARTER, "end": GATE + 2 * QUARTER}
    send("day-ahead", [{"zone": zone, **quarters, "price": 40} for zone in ZONES], **staff)
    send("need", [{"zone": zone, **quarters, "mw": 300} for zone in ZONES], **staff)
    tomorrow: dict[str, object] = {"start": legal(TODAY + DAY), "end": legal(TODAY + 2 * DAY), "direction": "up"}
    send("demand", [{"product": p, "zone": zone, **tomorrow, "mw": 400} for p in PRODUCTS for zone in ZONES], **staff)
    size: dict[str, Any] = {"up_mw": mw, "down_mw": mw, "volumes": {(product, "up"): mw for product in PRODUCTS}}
    for n in range(providers):
        party = parties.add_provider(f"Provider {n}", parties.gln(n))
        trader = actors_of(parties.add_user(f"trader-{n}", party, [Role.TRADER]))[0]
        keys.append(tokens.create(name="bench", by=trader, at=at))
        if n < ANSWERING:  # the cheapest, so that they get orders
            Autopilot.objects.create(party=party, heartbeats=False, orders=False)
        codes = [f"G{n}-{k}" for k in range(GROUPS)]
        for code, zone in zip(codes, ZONES, strict=True):
            add_group(party=party, code=code, name=code, zone=zone, **size, valid_from=parties.SINCE, **staff)
        usual = {"product": "mFRR", "direction": "up", **quarters, "mw": 10, "price": 50 + n}
        send("energy-bids", [{"id": code, "station_group": code, **usual} for code in codes], by=trader, at=at)
    return keys


def day_of_bids(n: int, roll: Random) -> bytes:
    lines = ["id,product,station_group,direction,start,end,mw,price"]
    for group, product in ((f"G{n}-{k}", product) for k in range(GROUPS) for product in PRODUCTS):
        for hour in hours(TODAY + DAY):
            figures = f"{roll.randint(1, 30)},{Decimal(roll.randint(100, 3000)).scaleb(-2)}"
            lines.append(f"{product}-{group},{product},{group},up,{iso(hour)},{iso(hour + HOUR)},{figures}")
    return "\n".join(lines).encode()


@contextmanager
def started(*arguments: str, **environment: str) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, str(Path(__file__).parent.parent / "manage.py"), *arguments]
    with subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def set_clock(at: datetime, *, running: bool) -> None:
    from django.utils import timezone

    from portal.models import Installation

    Installation.objects.update(market_time=at, running_since=timezone.now() if running else None)


def seen_at(condition: Callable[[], bool]) -> datetime:
    from portal.calendar import clock

    patience = time.monotonic() + 900
    while not condition():
        assert time.monotonic() < patience
        time.sleep(0.1)
    return clock.now()


def rush(name: str, port: int, keys: list[str], start: datetime, due: datetime, done: Callable[[], bool]) -> None:
    roll = Random(name)
    plans = [(roll.uniform(0, LAST_START_S), key, day_of_bids(n, roll)) for n, key in enumerate(keys)]

    def provider(plan: tuple[float, str, bytes]) -> tuple[int, float]:
        time.sleep(max(0, began + plan[0] - time.monotonic()))
        sent, server = time.monotonic(), HTTPConnection("127.0.0.1", port)
        headers = {"Authorization": f"Token {plan[1]}", "Content-Type": "text/csv"}
        server.request("POST", "/api/v1/imports/capacity-bids/", plan[2], headers)
        status = server.getresponse().status
        server.close()
        return status, time.monotonic() - sent

    set_clock(start, running=True)
    began = time.monotonic()
    with ThreadPoolExecutor(len(plans)) as pool:
        pending = pool.map(provider, plans)
        late = (seen_at(done) - due).total_seconds()
        answers = list(pending)
    seconds, errors = [took for _, took in answers], sum(status != 201 for status, _ in answers)
    print(f"| {name} | {errors} | {statistics.median(seconds):.2f} | {max(seconds):.2f} | {late:.1f} |", flush=True)


def answer(port: int, keys: list[str], within_s: float) -> list[tuple[bool, float]]:
    """Each in turn answers the next order or heartbeat it gets. Gives whether that was accepted, and how soon."""
    from benchmarks.gate_load import ask, signed
    from benchmarks.response_document import write_response

    def provider(n: int) -> tuple[bool, float]:
        time.sleep(within_s * n / ANSWERING)
        while b"<Activation_" not in (fetched := ask(port, signed(keys[n]), "GET", "/api/v1/documents/next/")).body:
            if fetched.status == 200:  # a report, which needs no answer
                ask(port, signed(keys[n]), "DELETE", fetched.headers["Content-Location"])
            else:
                time.sleep(1)
        body, sent = write_response(fetched.body, id=str(uuid.uuid4()), at=GATE, refused={}), time.monotonic()
        reply = ask(port, signed(keys[n]), "POST", "/api/v1/documents/", body)
        took = time.monotonic() - sent
        ask(port, signed(keys[n]), "DELETE", fetched.headers["Content-Location"])
        return b"<code>A01</code>" in reply.body, took

    with ThreadPoolExecutor(ANSWERING) as pool:
        return list(pool.map(provider, range(ANSWERING)))


def report(idle: list[tuple[bool, float]], loaded: list[tuple[bool, float]]) -> None:
    print("\n| server | answers | refused | median, ms | slowest, ms |\n|---|---|---|---|---|")
    for name, answers in (("idle", idle), ("under load", loaded)):
        ms, refused = [took * 1000 for _, took in answers], sum(not accepted for accepted, _ in answers)
        print(f"| {name} | {len(ms)} | {refused} | {statistics.median(ms):.0f} | {max(ms):.0f} |")
    slowest, seconds = max(took for _, took in loaded), [took for _, took in idle]
    print(
        f"\nThe slowest took {slowest / statistics.median(seconds):.1f} times the median idle one (target 5), ", end=""
    )
    print(f"and {slowest / max(seconds):.1f} times the slowest idle one.")


def main() -> None:
    with scratch() as database, ExitStack() as stack:
        from django.db import connection

        from benchmarks.gate_load import Load
        from markets.activation.models import Heartbeat, Order
        from markets.capacity.models import Clearing, Outcome
        from markets.documents.models import Message
        from portal.models import Organisation

        keys, name = prepare(), connection.settings_dict["NAME"]
        load = Load(list(Organisation.objects.filter(name__startswith="Provider ")), GATE - 2 * HOUR)
        server, redis = os.environ["DATABASE_URL"], os.environ.get("TEST_REDIS_URL", "")
        url = urlsplit(server)._replace(path=f"/{name}").geturl() if server else ""
        settings = {"DATABASE_URL": url, "REDIS_URL": url and redis, "LIKEVEKT_REDIS_PREFIX": f"{uuid.uuid4()}:"}
        web = stack.enter_context(started("serve", "--port=0", **settings))
        port = next(int(found[1]) for line in web.stdout or () if (found := re.search(r":(\d+)/", line)))
        if settings["REDIS_URL"]:
            stack.enter_context(started("worker", **settings))
        load.send_bids(port, 0)
        set_clock(GATE - 2 * QUARTER, running=False)
        idle = answer(port, keys, 10)
        set_clock(GATE - QUARTER * 3 / 2, running=False)
        seen_at(Order.objects.exists)
        idle += answer(port, keys, 10)
        set_clock(GATE - QUARTER, running=False)
        seen_at(Heartbeat.objects.filter(quarter=GATE).exists)
        assert Message.objects.filter(state="waiting", kind="heartbeat").count() == ANSWERING
        print(f"{PROVIDERS} providers with {ROWS} bid-hours each, on {database}\n")
        print("| minute | errors | median answer, s | slowest, s | sent after due, s |\n|---|---|---|---|---|")
        set_clock(GATE - 8 * MINUTE, running=False)
        with load.running(port), ThreadPoolExecutor(1) as pool:
            # The heartbeats are due within half a minute, and then the orders leave.
            answering = pool.submit(lambda: answer(port, keys, 25) + answer(port, keys, 25))
            rush("orders", port, keys, GATE - 8 * MINUTE, GATE - QUARTER / 2, Order.objects.filter(quarter=GATE).exists)
            loaded = answering.result()
        rush("gate", port, keys, GATE - MINUTE, GATE, Heartbeat.objects.filter(quarter=GATE + QUARTER).exists)
        cleared = seen_at(lambda: Clearing.objects.filter(auction__day=TODAY + DAY).count() == len(PRODUCTS)) - GATE
        last = Outcome.objects.filter(hour__bid__received_at__gte=GATE - MINUTE).count()
        print(f"\nThe auctions held {last:,} of the last minute's {PROVIDERS * ROWS:,} bid-hours, ", end="")
        print(f"and were published {cleared.total_seconds():.0f} s after the gate")
        report(idle, loaded)


if __name__ == "__main__":
    main()
