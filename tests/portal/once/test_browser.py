import pytest
from django.contrib.sessions.models import Session

from markets.capacity.models import Bid
from portal.models import Token

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def sign_in(page, name="fjellkraft"):
    page.goto("/accounts/login/")
    page.locator(f"form[action$='/{name}/'] button").click()


def test_reload_and_back_make_no_second_token(page):
    sign_in(page)
    page.goto("/tokens/")
    page.fill("[name=name]", "robot")
    page.get_by_role("button", name="Create a token").dblclick()
    secret = page.locator("code.user-select-all").inner_text()
    page.reload()
    assert page.locator("code.user-select-all").inner_text() == secret
    page.go_back()  # the page may not be cached, so it is fetched anew
    page.fill("[name=name]", "robot")
    page.get_by_role("button", name="Create a token").click()
    assert page.locator("code.user-select-all").inner_text() == secret
    assert Token.objects.filter(name="robot").count() == 1


def test_a_grid_outlives_the_sign_in(page):
    sign_in(page)
    page.goto("/capacity/grid/?day=2026-11-04&product=mFRR")
    cells = page.locator("#grid tbody tr").nth(6).locator("input:visible")
    cells.nth(0).fill("12")
    cells.nth(1).fill("4,5")
    Session.objects.all().delete()
    page.keyboard.press("Control+s")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Sign in, in a new tab").click()
    sign_in(opened.value)
    opened.value.get_by_role("button", name="Sign out").wait_for()
    page.locator("#held button").click()
    page.get_by_text("Saved:").wait_for()
    assert Bid.objects.count() == 1
