import json

import pytest
from django.db import connection

from tests import processes


def described():
    """Each table's columns and constraints. Names are left out, since a migration keeps the first one."""
    with connection.cursor() as cursor:
        look = connection.introspection
        return {
            table: sorted(
                [f"{c.name} {c.type_code} {c.null_ok}" for c in look.get_table_description(cursor, table)]
                + [
                    str([rule[key] for key in ("columns", "unique", "foreign_key", "check")])
                    for rule in look.get_constraints(cursor, table).values()
                ]
            )
            for table in look.table_names()
            if table != "auth_group_permissions"  # Django's own migration gives it a narrower id
        }


@pytest.mark.slow
def test_the_migrations_make_the_same_tables_as_a_first_start(db, empty):
    assert processes.run("migrate", **empty).returncode == 0
    code = f"import json; from {__name__} import described; print(json.dumps(described()))"
    assert json.loads(processes.run("shell", "-v0", "-c", code, **empty).stdout) == described()
