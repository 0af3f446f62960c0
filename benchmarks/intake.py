"""Each kind of table through the API, against the `csv` module plus COPY. In CPU time, portal and database together.

Energy bids also come as JSON and as documents, against `json` or lxml plus COPY.
"""

import argparse
import csv
import io
import itertools
import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from importlib import import_module
from typing import Any

from lxml import etree

from benchmarks import bid_document, tables
from benchmarks.database import scratch
from benchmarks.kinds import KINDS, Kind
from benchmarks.tables import FIRST_DAY, NOW, TENFOLD, TODAY, Share
from portal.rules.markettime import DAY, legal, quarters
from portal.rules.products import Fcr

TARGET = 4
HEADING = "| table | size | rows | baseline, s | new, s | times | again, s | times | changed, s | times |"
FORMS: dict[str, tuple[str, Callable[[bytes], object] | None]] = {
    "CSV": ("text/csv", None),
    "JSON": ("application/json", json.loads),
    "XML": ("application/xml", etree.fromstring),
}


def create(groups: int = tables.GROUPS, times: int = 1) -> None:
    """The parties that the tables name. The first of the groups are Fjellkraft's."""
    from markets.prices.models import DayAheadPrice
    from portal.models import Installation, Organisation
    from qualification.register import add_group
    from sandbox import parties
    from sandbox.creation import create_empty
    from settlement.imbalance.models import Responsibility

    create_empty(at=legal(FIRST_DAY))
    Installation.objects.update(market_time=NOW, planned_until=NOW)
    parties.add_swedish_tso()
    _add_swede()
    brps = [parties.add_provider(code, code) for code in tables.brps(tables.BRPS * times)]
    large, staff, mw = Organisation.objects.get(code=parties.PROVIDERS["fjellkraft"][0]), parties.staff(), Decimal(1000)
    volumes = {(product, way): mw for product in ("aFRR", "mFRR", "mFRR-D") for way in tables.WAYS}
    size: dict[str, Any] = {"up_mw": mw, "down_mw": mw, "volumes": volumes, "valid_from": FIRST_DAY}
    for n, code in enumerate(tables.groups(groups * times)):
        party = large if n < tables.OWN_GROUPS * times else brps[n % 20]
        add_group(party=party, code=code, name=code, zone="NO2", **size, by=staff, at=NOW)
    carrier = {"retailer": "Losses", "zone": "NO2", "type": "difference", "valid_from": FIRST_DAY}
    Responsibility.objects.bulk_create(
        Responsibility(party=brps[n % 50], grid_area=f"Area {n}", **carrier) for n in range(300 * times)
    )
    DayAheadPrice.objects.bulk_create(
        DayAheadPrice(zone="NO2", start=start, price=40) for start in quarters(TODAY + DAY)
    )


def _add_swede() -> None:
    from portal.access import actors_of
    from portal.models import Role
    from qualification.cases.models import CaseKind, State
    from qualification.units import services
    from qualification.units.models import StepTest
    from sandbox import parties

    party = parties.add_swedish_provider("Swede", parties.gln(1))
    by = actors_of(parties.add_user("swede", party, [Role.ADMIN]))[0]
    approved: dict[str, Any] = {"party": party, "kind": CaseKind.FCR, "state": State.APPROVED, "valid_from": FIRST_DAY}
    approved |= dict.fromkeys(("asked_mw", "supported_mw", "mw"), 500) | {"test": {}}
    approved |= {"power_accuracy": 0, "frequency_accuracy": 1, "fine_logging": True, "stepwise": False}
    for zone, side in itertools.product(tables.SWEDEN, tables.TYPES):
        unit = services.add_unit(
            code=zone + side, name="Unit", zone=zone, side=side, rated_mw=Decimal(5000), by=by, at=NOW
        )
        for product in Fcr:
            StepTest.objects.create(unit=unit, product=product, **approved)


def client_of(username: str) -> Any:
    from django.test import Client

    from portal.access import actors_of
    from portal.accounts import tokens
    from portal.models import User

    token = tokens.create(name="bench", by=actors_of(User.objects.get(username=username))[0], at=NOW)
    return Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {token}"})


def send(client: Any, kind: str, content_type: str, bodies: Sequence[bytes]) -> None:
    for body in bodies:
        if content_type == "application/xml":
            response = client.post("/api/v1/documents/", body, content_type=content_type)
            assert b"<code>A01</code>" in response.content, response.content[:3000]
        else:
            response = client.post(f"/api/v1/imports/{kind}/", body, content_type=content_type)
            assert response.status_code == 201, response.content[:1000]


def as_json(table: bytes) -> bytes:
    return json.dumps(list(csv.DictReader(io.StringIO(table.decode())))).encode()


def files(kind: Kind, share: Share, seed: int, form: str) -> list[bytes]:
    """As few as the limits allow. Each holds whole tables of the usual size."""
    from portal.imports import IMPORTERS
    from portal.reading.limits import MAX_BYTES, MAX_DIFFERENT_CELLS

    if form == "XML":
        codes = tables.groups(-(-24 // share))
        return [bid_document.document(mixed=True, version=seed, seed=seed // 2, group=code) for code in codes]
    table = kind.csv(share, seed // 2)
    header, *rows = table.split(b"\n")
    most = min(
        IMPORTERS[kind.name].layout.limit, MAX_DIFFERENT_CELLS * 9 // 10, len(rows) * MAX_BYTES * 9 // 10 // len(table)
    )
    size = len(rows) if len(rows) <= most else most - most % (len(rows) // 10)
    parts = [b"\n".join([header, *rows[first : first + size]]) for first in range(0, len(rows), size)]
    return list(map(as_json, parts)) if form == "JSON" else parts


def measure(kind: Kind, share: Share, form: str = "CSV") -> str:
    """The table when it is new, when it is sent again as it was, and with other figures. Tenfold, the first two."""
    from django.db import transaction

    from benchmarks import copying

    content_type, parse = FORMS[form]
    versions = [files(kind, share, n, form) for n in range(2 if share == TENFOLD else 3)]
    post = partial(send, client_of(kind.user), kind.name, content_type)
    ids = copying.last_ids(kind.models)
    with transaction.atomic():
        early = len(versions[0]) // 10 if share == TENFOLD else 0
        times = [copying.timed(partial(post, versions[0][:early])) if early else 0.0]
        if early:  # as the database does by itself within a minute, but cannot while this transaction is open
            copying.analyse(kind.models)
        times[0] += copying.timed(partial(post, versions[0][early:]))
        stored = copying.added_since(ids)
        times += [copying.timed(partial(post, bodies)) for bodies in versions[1:]]
        transaction.set_rollback(True)
    copying.undo(kind.models)
    count = stored[-1].text.count("\n")
    if kind.name == "fcr-frequency":  # only each quarter's mean is stored, so the baseline reads the samples too
        parse, count = lambda body: list(csv.reader(io.StringIO(body.decode()))), b"".join(versions[0]).count(b"\n")
    plain = copying.baseline(stored, parse and (lambda: [bool(parse(body) is None) for body in versions[0]]))
    copying.undo(kind.models)
    figures = " | ".join(f"{seconds:.2f} | {seconds / plain:.1f}" for seconds in times)
    return f"| {kind.name}, {form} | {kind.what} | {count} | {plain:.2f} | {figures} |"


def report(names: Sequence[str], shares: Sequence[Share]) -> None:
    send(client_of("staff"), "need", "text/csv", [b"zone,start,end,mw\nNO1,2027-01-01,2027-01-02,0"])  # loads the site
    print(f"{HEADING}\n{'|---' * 10}|")
    for kind in KINDS:
        for form in ("CSV", "JSON", "XML") if kind.name == "energy-bids" else ("CSV",):
            if not names or {kind.name, f"{kind.name}:{form.lower()}"}.intersection(names):
                if kind.needs:
                    getattr(import_module("benchmarks.occasions"), kind.needs)()
                for share in shares:
                    print(measure(kind, share, form), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help="such as metering or energy-bids:xml; by default, all")
    parser.add_argument("--tenth", action="store_true", help="only a tenth of each size")
    parser.add_argument("--tenfold", action="store_true", help="each size and ten times that; needs some GB")
    given = parser.parse_args()
    shares: list[Share] = [1, TENFOLD] if given.tenfold else [10] if given.tenth else [10, 1]
    with scratch() as database:
        from django.db import transaction

        with transaction.atomic():
            create(times=10 if given.tenfold else 1)
        print(f"On {database}. The target is at most {TARGET} times\n")
        report(given.kinds, shares)


if __name__ == "__main__":
    main()
