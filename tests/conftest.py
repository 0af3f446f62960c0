import os
import shutil
from dataclasses import replace

import pytest
from django.db import connection
from django.utils import translation
from django_scopes import scopes_disabled

from portal.scheduling import schedule
from portal.web.navigation import Section

pytest.register_assert_rewrite("tests.world", "tests.markets.transfers.desk")
from tests.outside import unavailable  # noqa: E402
from tests.world import World  # noqa: E402


def chromium_path():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


def pytest_runtest_setup(item):
    marks = {mark.name for mark in item.iter_markers()}
    if marks & {"postgres", "worker"} and connection.vendor != "postgresql":
        unavailable("needs PostgreSQL: set TEST_DATABASE_URL")
    if "worker" in marks and not os.environ.get("TEST_REDIS_URL"):
        unavailable("needs Redis: set TEST_REDIS_URL")
    if "browser" in marks and not chromium_path():
        unavailable("needs Chromium on the PATH")


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """A thread that has ended may have left its connection open, and then the tests' database cannot be dropped."""
    yield
    if connection.vendor == "postgresql":
        others = "FROM pg_stat_activity WHERE datname = %s AND pid <> pg_backend_pid()"
        with django_db_blocker.unblock(), connection.cursor() as cursor:
            cursor.execute(f"SELECT pg_terminate_backend(pid) {others}", [connection.settings_dict["NAME"]])


@pytest.fixture(autouse=True)
def _default_language():
    """A request in Norwegian leaves that language active in the test's thread."""
    yield
    translation.deactivate()


@pytest.fixture(autouse=True)
def _feeds_unwatched(request, monkeypatch):
    """Most stories lack most inputs. Watching those would take a third of their time."""
    if not (request.node.get_closest_marker("feeds") or request.node.get_closest_marker("slow")):
        for name in ("feeds", "fcr-feeds"):
            monkeypatch.setitem(schedule.DUTIES, name, replace(schedule.DUTIES[name], plan=lambda since, until: ()))


@pytest.fixture
def world(db):
    """Tests may query any party's rows; a request still sees only its own, and nothing without a sign-in."""
    with scopes_disabled():
        yield World()


@pytest.fixture
def only_auctions(monkeypatch):
    """The schedule runs the daily capacity markets alone, so that days pass quickly."""
    kept = {name: duty for name, duty in schedule.DUTIES.items() if "capacity" in name or name == "monitoring"}
    monkeypatch.setattr(schedule, "DUTIES", kept)


@pytest.fixture
def live_world(transactional_db):
    """The same with real commits, for threads, other processes and the browser."""
    with scopes_disabled():
        yield World()


@pytest.fixture
def page(live_world, live_server, monkeypatch):
    """A Chromium page on the live server. A script error, a server error or a broken security policy fails the test."""
    from playwright.sync_api import sync_playwright

    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop in this thread
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), chromium_sandbox=os.geteuid() != 0)
        context = browser.new_context(base_url=live_server.url, viewport={"width": 1440, "height": 1000})
        context.set_default_timeout(60_000)
        # As for a user who has unfolded the whole menu.
        context.add_init_script(";".join(f"localStorage['menu.{section.name}'] = 'open'" for section in Section))
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda note: "Content Security Policy" in note.text and faults.append(note.text))
        page.on("response", lambda response: response.status >= 500 and faults.append(response.url))
        yield page
        browser.close()
    assert not faults
