"""An aggregator's 50,000 metering points: the import against the `csv` module plus COPY, then the bulk steps."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import partial
from random import Random
from typing import TypeVar

from stdnum import ean

from benchmarks.database import cpu_seconds, peak_megabytes, scratch

T = TypeVar("T")
POINTS = 50_000
MODELS = [f"resources.{name}" for name in ("RegulatingObject", "ObjectPeriod", "MeteringPoint", "Resource")]
AT = datetime(2026, 11, 2, 8, tzinfo=UTC)


def table(grouped: bool, points: int = POINTS) -> bytes:
    """Points of 2 to 20 kW in five zones and 40 grid areas. The named groups have 250 points each."""
    dice, lines = Random(1), ["metering_point,name,zone,kind,technology,brp,up_mw,down_mw,flexibility_group,grid_area"]
    for n in range(points):
        digits, pool = f"7070575{n:010}", n // 250
        zone, group = f"NO{1 + pool % 5}", f"Pool {pool}" if grouped else ""
        power = f"0.{dice.randint(2, 20):03},0.{dice.randint(0, 9):03}"
        point, area = digits + ean.calc_check_digit(digits), f"{zone} area {dice.randint(1, 8)}"
        lines.append(f"{point},Site {n},{zone},consumption,other,9999909919920,{power},{group},{area}")
    return "\n".join(lines).encode()


def measure(post: Callable[[], None]) -> tuple[float, float, int]:
    """The import, the baseline, and the peak before the baseline holds its own copy of the rows."""
    from django.db import transaction

    from benchmarks import copying

    ids = copying.last_ids(MODELS)
    with transaction.atomic():
        ours, peak = copying.timed(post), peak_megabytes()
        stored = copying.added_since(ids)
        transaction.set_rollback(True)
    copying.undo(MODELS)
    plain = copying.baseline(stored)
    copying.undo(MODELS)
    return ours, plain, peak


def timed(what: str, work: Callable[[], T]) -> T:
    started = cpu_seconds()
    result = work()
    print(f"| {what} | {cpu_seconds() - started:.1f} s |", flush=True)
    return result


def main() -> None:
    with scratch() as database:
        from django.test import Client

        from portal.access import actors_of
        from portal.accounts import tokens
        from portal.models import User
        from qualification.grouping.members import waiting
        from qualification.grouping.services import assign_as_proposed
        from qualification.prequalification.bulk import decide, submit
        from qualification.prequalification.models import Prequalification
        from qualification.resources.services import pack
        from sandbox.creation import create_empty

        create_empty(at=AT)
        provider, staff = (actors_of(User.objects.get(username=name))[0] for name in ("fjellkraft", "staff"))
        token = tokens.create(name="bench", by=provider, at=AT)
        client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {token}"})

        def post(body: bytes) -> None:
            response = client.post("/api/v1/imports/resources/", body, content_type="text/csv")
            assert response.status_code == 201, response.content[:500]

        bodies = {"in 200 named groups": table(grouped=True), "to be packed": table(grouped=False)}
        print(f"{POINTS} metering points on {database}; the target is at most 4 times, and 500 MB\n")
        print("| points | baseline | import | times | peak so far |\n|---|---|---|---|---|")
        for name, body in bodies.items():
            ours, plain, peak = measure(partial(post, body))
            print(f"| {name} | {plain:.2f} s | {ours:.2f} s | {ours / plain:.1f} | {peak} MB |", flush=True)
        print("\n| step | time |\n|---|---|")

        post(bodies["to be packed"])
        packed = timed("pack", lambda: pack(prefix="Flex", by=provider, at=AT))
        timed("submit", lambda: submit(product="mFRR", direction="up", by=provider, at=AT))
        chosen = [(case, case.version) for case in Prequalification.objects.all()]
        until = date(2027, 5, 1)
        timed("approve", lambda: decide(chosen=chosen, provisional_until=until, reasons="", by=staff, at=AT))
        ids = list(waiting(AT.date()).values_list("pk", flat=True))
        assigned = timed("assign", lambda: assign_as_proposed(object_ids=ids, by=staff, at=AT))
        print(f"\n{len(packed.groups)} groups, {assigned} in the market, {len(packed.left)} points left over")


if __name__ == "__main__":
    main()
