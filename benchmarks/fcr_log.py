"""A 14-day one-second log, from the request to its stored reading."""

import gzip
import io
import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random

from benchmarks.database import peak_megabytes, scratch
from portal.rules.markettime import STANDARD, Period

END = datetime(2026, 11, 18, tzinfo=UTC)
SECONDS = 14 * 86_400
START = END - timedelta(seconds=SECONDS)


def log() -> bytes:
    """The frequency wanders, and the power follows it with noise."""
    dice, mhz, file = Random(1), 0, io.BytesIO()
    first = START.astimezone(STANDARD).replace(tzinfo=None)
    with gzip.open(file, "wt", compresslevel=1) as text:
        text.write("time,power,reference,n_mw,up_mw,down_mw,hz\n")
        for second in range(SECONDS):
            mhz = max(-300, min(300, mhz + dice.randint(-3, 3) - mhz // 60))
            power = 50 - mhz / 10 + dice.randint(-99, 99) / 1000
            text.write(f"{first + timedelta(seconds=second)},{power:.3f},50.000,10.0,20.0,20.0,{50 + mhz / 1000:.3f}\n")
    return file.getvalue()


def main() -> None:
    with scratch() as database:
        from django.test import Client

        from markets.fcr.monitoring import logs
        from portal.access import actors_of
        from portal.accounts import tokens
        from portal.models import Role
        from qualification.units.services import add_unit
        from sandbox import creation, parties

        creation.create_empty(at=END)
        parties.add_swedish_tso()
        party, staff = parties.add_swedish_provider("Provider", parties.gln(1)), parties.staff(parties.SWEDISH_TSO_CODE)
        by = actors_of(parties.add_user("provider", party, [Role.ADMIN]))[0]
        unit = add_unit(code="U", name="U", zone="SE3", side="production", rated_mw=Decimal(99), by=by, at=END)
        request = logs.ask(unit=unit, period=Period(START, END), reason="A benchmark", by=staff, at=END)
        token, body = tokens.create(name="bench", by=by, at=END), log()
        client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {token}"})
        before, started = peak_megabytes(), time.process_time()
        response = client.post(f"/api/v1/fcr/logs/{request.pk}/", body, content_type="application/octet-stream")
        assert response.status_code == 201 and response.json()["rows"] == SECONDS, response.content[:500]
        print(f"{SECONDS:,} rows, {len(body) / 1e6:.0f} MB as gzip, on {database}; the target is under 500 MB\n")
        print(f"CPU time: {time.process_time() - started:.0f} s. Peak memory: {peak_megabytes()} MB, from {before} MB")


if __name__ == "__main__":
    main()
