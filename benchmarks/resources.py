"""An aggregator's 50,000 metering points: the import against `bulk_create` of the same rows, then the bulk steps."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import partial
from random import Random
from typing import Any, TypeVar

from stdnum import ean

from benchmarks.database import TIMER, best_of, peak_megabytes, scratch

T = TypeVar("T")
POINTS = 50_000
RUNS = 3
AT = datetime(2026, 11, 2, 8, tzinfo=UTC)


def table(grouped: bool) -> bytes:
    """Points of 2 to 20 kW in five zones and 40 grid areas. The named groups have 250 points each."""
    dice, lines = Random(1), ["metering_point,name,zone,kind,technology,brp,up_mw,down_mw,flexibility_group,grid_area"]
    for n in range(POINTS):
        digits, pool = f"7070575{n:010}", n // 250
        zone, group = f"NO{1 + pool % 5}", f"Pool {pool}" if grouped else ""
        power = f"0.{dice.randint(2, 20):03},0.{dice.randint(0, 9):03}"
        point, area = digits + ean.calc_check_digit(digits), f"{zone} area {dice.randint(1, 8)}"
        lines.append(f"{point},Site {n},{zone},consumption,other,9999909919920,{power},{group},{area}")
    return "\n".join(lines).encode()


def baseline(post: Callable[[], None]) -> float:
    from django.db import transaction

    from qualification.resources.models import MeteringPoint, ObjectPeriod, RegulatingObject, Resource

    with transaction.atomic():
        post()
        models: tuple[Any, ...] = (RegulatingObject, ObjectPeriod, MeteringPoint, Resource)
        rows = {model: list(model.objects.values()) for model in models}
        transaction.set_rollback(True)
    return best_of(RUNS, lambda: [m.objects.bulk_create(m(**row) for row in own) for m, own in rows.items()], TIMER)


def timed(what: str, work: Callable[[], T]) -> T:
    started = TIMER()
    result = work()
    print(f"| {what} | {TIMER() - started:.1f} s |", flush=True)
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
        ours = {name: best_of(RUNS, partial(post, body), TIMER) for name, body in bodies.items()}
        peak = peak_megabytes()  # before the baseline holds its own copy of the rows
        print(f"{POINTS} metering points on {database}; the target is at most 4 times, and 500 MB\n")
        print("| points | bulk_create | import | times |\n|---|---|---|---|")
        for name, body in bodies.items():
            plain = baseline(partial(post, body))
            print(f"| {name} | {plain:.2f} s | {ours[name]:.2f} s | {ours[name] / plain:.1f} |", flush=True)
        print(f"\nPeak memory of the imports: {peak} MB\n\n| step | time |\n|---|---|")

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
