"""What release 1 stored opens whole, and programs written for it keep working, on whichever database the tests use."""

import pytest
from django.db import connection

from tests import processes
from tests.outside import SHARED, needs_shared

CHECKS = """
from tests.portal.operating import upgraded
upgraded.the_lists_are_as_they_were()
upgraded.every_route_answers()
upgraded.only_staff_bring_in_the_new_rules()
"""


@pytest.mark.slow
@needs_shared
def test_release_1_is_restored_and_migrated_and_keeps_its_data_and_routes(empty):
    backup = SHARED / f"releases/1/{connection.vendor}.zip"
    for command in (["restore", backup], ["migrate"], ["check_log"], ["shell", "-c", CHECKS], ["check_log"]):
        done = processes.run(*command, **empty, LIKEVEKT_SECRET_KEY="sandbox")
        assert done.returncode == 0, f"{command[0]}: {done.stderr}"
