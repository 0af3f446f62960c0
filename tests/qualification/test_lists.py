"""A list costs the same number of queries however long it is."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from qualification.prequalification import bulk
from tests.qualification import making
from tests.qualification.making import ELV, acting, small, table

SHARED = ["/", "/groups/", "/objects/", "/objects/resources/", "/objects/prequalification/", "/objects/unassigned/"]
PAGES = {
    "staff": [*SHARED, "/cases/", "/objects/prequalification/approve/", "/objects/without-brp/"],
    "fjellkraft": [*SHARED, "/objects/agreements/"],
    "elvekraft": ["/objects/responsibility/", "/objects/agreements/"],
}


def grow(world, numbers):
    for n in numbers:
        making.in_market(world, n)
    rows = [small(100 * n + k, group=f"Pool {n}", brp=ELV) for n in numbers for k in (0, 1)]
    world.store("fjellkraft", "resources", table(*rows))
    bulk.submit(product="mFRR", direction="up", **acting(world, "fjellkraft"))


def queries(browsers):
    counts = {}
    for user, browser in browsers.items():
        for path in PAGES[user]:
            with CaptureQueriesContext(connection) as captured:
                assert browser.get(path).status_code == 200
            counts[user, path] = len(captured)
    return counts


def test_list_pages_keep_a_constant_number_of_queries(world):
    browsers = {user: world.browser(user) for user in PAGES}
    grow(world, [1])
    for browser in browsers.values():
        browser.get("/groups/")  # a session's first page also writes to it
    few = queries(browsers)
    grow(world, [2, 3])
    assert queries(browsers) == few
