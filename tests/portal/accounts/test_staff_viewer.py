"""The staff role that only reads."""

import pytest

from portal.models import Role
from sandbox import parties
from tests.portal.test_routes import ROUTES


@pytest.fixture
def auditor(world):
    parties.add_user("auditor", world.party("staff"), [Role.STAFF_VIEWER])
    return world.browser("auditor")


def test_it_reads_every_partys_data(world, auditor):
    for path in ("/", "/parties/", "/cases/", "/audit/", "/activation/control/", "/settings/"):
        assert auditor.get(path).status_code == 200, path
    assert "NOKG90902" in auditor.get("/groups/").text
    assert world.api("auditor").get("/api/v1/metrics/").status_code == 200


def test_it_can_send_nothing_that_a_participants_viewer_cannot(world, auditor):
    closed = [path for path, roles in ROUTES if roles and Role.VIEWER not in roles]
    assert "/jobs/retry/" in closed
    assert [path for path in closed if auditor.post(path).status_code != 403] == []
    assert world.send("auditor", "day-ahead", "zone,start,end,price").status_code == 403
