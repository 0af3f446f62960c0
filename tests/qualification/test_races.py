"""Two people at the same instant, on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from threading import Barrier

import pytest
from django.db import connection

from portal import imports, reading
from portal.models import AuditEntry
from portal.rules.refusals import Refused
from qualification.applications.models import Application
from qualification.cases import services as cases
from qualification.prequalification import caps
from qualification.resources.models import MeteringPoint, RegulatingObject
from tests.qualification import making
from tests.qualification.making import ELV, FJELL, acting, row, small, table

pytestmark = pytest.mark.postgres


def race(*entrants):
    """Each is a service and its arguments. Gives the refusals."""
    barrier = Barrier(len(entrants))

    def run(entrant):
        service, arguments = entrant
        try:
            with arguments["by"].scope():
                barrier.wait()
                service(**arguments)
        except Refused as refused:
            return refused.refusals[0]
        finally:
            connection.close()

    with ThreadPoolExecutor(len(entrants)) as pool:
        return list(filter(None, pool.map(run, entrants)))


def test_of_two_who_decide_at_once_one_wins_and_the_other_is_told(live_world):
    making.accept_all(live_world, making.brp_application(live_world))
    [told] = race(
        (cases.approve, {"case": Application.objects.get(), **acting(live_world, "staff")}),
        (
            cases.refuse,
            {"case": Application.objects.get(), "reasons": "No", **acting(live_world, making.colleague(live_world))},
        ),
    )
    decision = AuditEntry.objects.get(code__in=["case.approved", "case.refused"])
    assert f"{decision.user} moved this case" in str(told)
    assert (live_world.party("newco").brp_since is not None) == (decision.code == "case.approved")


def test_of_two_providers_that_claim_a_metering_point_one_gets_it(live_world):
    def claim(user, brp):
        importer = imports.IMPORTERS["resources"]
        rows = reading.read_table(table(row(1, brp=brp)).encode(), importer.layout)
        return imports.take, {"importer": importer, "table": rows, **acting(live_world, user)}

    [told] = race(claim("fjellkraft", FJELL), claim("elvekraft", ELV))
    assert told.article == "8a(2)(d)" and MeteringPoint.objects.count() == 1


def test_two_approvals_cannot_both_take_the_last_of_a_cap(live_world):
    caps.publish(zone="NO2", part="", grid_areas=[], mw=Decimal(1), assessment="Trial", **acting(live_world, "staff"))
    entrants = []
    for n, user, brp, approver in (
        (1, "fjellkraft", FJELL, "staff"),
        (3, "elvekraft", ELV, making.colleague(live_world)),
    ):
        live_world.store(user, "resources", table(small(n, brp=brp), small(n + 1, brp=brp)))
        case = making.submitted(live_world, RegulatingObject.objects.get(party__code=brp), 1, user=user)
        entrants.append((cases.approve, {"case": case, **acting(live_world, approver)}))
    assert [told.article for told in race(*entrants)] == ["8a(3)"]
