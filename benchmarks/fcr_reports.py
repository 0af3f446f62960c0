"""Real-time reports from 1,000 units, which come at 100 a second, through the API."""

import io
import json
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from benchmarks.database import peak_megabytes, scratch

UNITS, INTERVAL_S = 1000, 10
START = datetime(2026, 11, 4, 9, tzinfo=UTC)
END = START + timedelta(hours=1)
# The units in each request, and how many rounds of all units are sent. The first fills an hour.
SIZES = {1000: 360, 100: 12, 20: 6, 1: 1}


def provider() -> Any:
    """Its units are spread over all four zones and both sides."""
    from portal.access import actors_of
    from portal.models import Role
    from qualification.units import services
    from qualification.units.rules.terms import SIDES, ZONES
    from sandbox import creation, parties

    creation.create_empty(at=END)
    parties.add_swedish_tso()
    party = parties.add_swedish_provider("Aggregator", parties.gln(1))
    by = actors_of(parties.add_user("aggregator", party, [Role.ADMIN]))[0]
    for n in range(UNITS):
        zone, side = ZONES[n % 4], SIDES[n // 4 % 2]
        services.add_unit(code=f"U{n}", name="Unit", zone=zone, side=side, rated_mw=Decimal(5), by=by, at=END)
    return by


def bodies(size: int, round_: int, dice: Random) -> list[str]:
    """Each unit has its own instant and its own measured values."""
    records = [
        {"unit": f"U{n}", "time": (START + timedelta(seconds=round_ * INTERVAL_S, milliseconds=9 * n)).isoformat()}
        | {"on": True, "power": (kw := dice.randint(2000, 3000)) / 1000, "setpoint": 2.5}
        | {"n_gain": 5, "up_gain": 2.5, "down_gain": 2.5, "headroom_up": (5000 - kw) / 1000, "headroom_down": kw / 1000}
        for n in range(UNITS)
    ]
    return [json.dumps(records[first : first + size]) for first in range(0, UNITS, size)]


def poster(token: str) -> Callable[[str], None]:
    """Calls the application as a web server does. Django's test client would skip what happens between requests."""
    from django.core.wsgi import get_wsgi_application

    application = get_wsgi_application()
    head = {"REQUEST_METHOD": "POST", "PATH_INFO": "/api/v1/fcr/realtime/", "CONTENT_TYPE": "application/json"}
    head |= {"HTTP_HOST": "localhost", "HTTP_AUTHORIZATION": f"Token {token}", "wsgi.url_scheme": "http"}

    def post(body: str) -> None:
        environ = {**head, "CONTENT_LENGTH": str(len(body)), "wsgi.input": io.BytesIO(body.encode())}
        response: Any = application(environ, lambda *_answer: None)  # type: ignore[arg-type]
        response.close()
        assert response.status_code == 201, response.content[:500]

    return post


def main() -> None:
    with scratch() as database:
        from markets.fcr.monitoring import cover
        from markets.fcr.monitoring.models import Batch
        from portal.accounts import tokens
        from portal.rules.markettime import Period

        token, dice = tokens.create(name="bench", by=provider(), at=END), Random(1)
        post = poster(token)
        print(f"{UNITS} units on {database}; the target is 10 times their rate of {UNITS // INTERVAL_S} a second\n")
        print("| units in a request | reports | times their rate, by CPU time | by wall time |\n|---|---|---|---|")
        hour = ""
        for size, rounds in SIZES.items():
            wall = cpu = 0.0
            for round_ in range(rounds):
                batch = bodies(size, round_, dice)
                wall, cpu = wall - time.perf_counter(), cpu - time.process_time()
                for body in batch:
                    post(body)
                wall, cpu = wall + time.perf_counter(), cpu + time.process_time()
            count = rounds * UNITS
            real = rounds * INTERVAL_S
            print(f"| {size} | {count:,} | {real / cpu:.1f} | {real / wall:.1f} |", flush=True)
            if not hour:
                started = time.process_time()
                stored = sum(len(view.rows) for _portfolio, view in cover.views(Period(START, END)))
                seconds, size_mb = (
                    time.process_time() - started,
                    sum(map(len, Batch.objects.values_list("packed", flat=True))) / 1e6,
                )
                assert stored == count
                hour = f"An hour takes {size_mb:.1f} MB, and is read back and summed in {seconds:.1f} s of CPU"
        print(f"\n{hour}. Peak memory: {peak_megabytes()} MB")


if __name__ == "__main__":
    main()
