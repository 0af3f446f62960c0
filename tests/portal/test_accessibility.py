"""In Chromium: every role's pages pass axe at WCAG 2.1 AA, and work from the keyboard."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from django_scopes import scopes_disabled
from playwright.sync_api import expect

from markets.capacity.models import Bid
from sandbox import creation
from sandbox.models import Persona
from tests.world import instant

pytestmark = pytest.mark.browser

WCAG_21_AA = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}
# The pages behind the menu where each role's work is done.
DETAILS = re.compile(
    r"/(applications|transfers|disputes|parties|groups|objects|objects/prequalification|capacity/bids|activation/orders"
    r"|mfrr-d/tenders|fcr/buy-backs)/\d+/|/settlement/weeks/[^/]+/lines/|/settlement/lines/\d+/|/notices/mail/"
    r"|/settlement/lines/|/settlement/revenue/compare/"
    r"|/transfers/new/|/activation/bids/cover/|/imbalance/trades/|/objects/resources/|/imports/resources/"
)
# A long table's rows are alike, and axe takes seconds over each hundred.
SHORTEN = "document.querySelectorAll('tbody tr:nth-child(n+9)').forEach((row) => row.remove())"
# Swagger UI's arrows only repeat the button beside them. The control room's quarters are reached by the arrow keys.
OUT_OF_TAB_ORDER = """[...document.querySelectorAll("a[href], button, input, select, textarea, summary, [hx-post]")]
    .filter((one) => one.checkVisibility() && !one.disabled && one.tabIndex !== 0)
    .filter((one) => !one.matches("form, .opblock-control-arrow, .hours td a"))
    .map((one) => one.outerHTML)"""


def violations(page, whole=False):
    if not whole:
        page.evaluate(SHORTEN)
    found = Axe().run(page, options=WCAG_21_AA).response["violations"]
    return [(page.url, rule["id"], rule["nodes"][0]["html"]) for rule in found]


def links(page, selector):
    return page.locator(selector).evaluate_all("(links) => links.map((link) => link.getAttribute('href'))")


def tab_to(page, target):
    for _press in range(120):
        page.keyboard.press("Tab")
        if target.evaluate("(element) => element === document.activeElement"):
            return expect(target).to_have_css("outline-style", "solid")
    pytest.fail(f"Tab never reaches {target}")


class TestAFullSandbox:
    @pytest.fixture
    def live_world(self, transactional_db):
        with scopes_disabled():
            creation.create_full(opens_at=instant("2026-11-03T06:00"), history_days=1, seed=1)
            creation.catch_up(lambda text: None)
            yield

    @pytest.mark.slow
    def test_every_roles_pages_pass_axe(self, page):
        faults, seen = [], set()
        for user in [None, *Persona.objects.order_by("pk").values_list("user__username", flat=True)]:
            page.context.clear_cookies()
            page.goto("/")
            if user:
                page.get_by_role("button", name=f"Sign in as {user}", exact=True).click()
                page.get_by_role("button", name="Sign out").wait_for()
            waiting = links(page, "#menu a") + (["/notices/", "/search/?q=demo"] if user else ["/accounts/signup/"])
            for address in waiting:
                # Staff and participants see most pages differently, and each role has its own home.
                side = user if address == "/" else bool(user and user.startswith("staff"))
                if (kind := (side, re.sub(r"\?.*|\d+", "", address))) in seen:
                    continue
                seen.add(kind)
                assert page.goto(address).ok, (user, address)
                if address == "/developers/":  # drawn by a script
                    page.locator(".opblock").first.wait_for()
                waiting += [link for link in links(page, "main a[href]") if DETAILS.fullmatch(link.partition("?")[0])]
                faults += [(page.url, "tab order", html) for html in page.evaluate(OUT_OF_TAB_ORDER)]
                faults += violations(page)
        assert not faults, "\n".join(map(str, faults))
        assert len(seen) > 100


def test_axe_finds_a_fault_that_is_planted(page):
    page.goto("/")
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert [rule for _url, rule, _html in violations(page)] == ["label"]


def test_the_arrow_keys_reach_each_quarter_of_the_control_rooms_timeline(page):
    page.goto("/")
    page.get_by_role("button", name="Sign in as staff", exact=True).click()
    page.get_by_role("button", name="Sign out").wait_for()
    page.goto("/activation/control/")
    tab_to(page, page.locator(".hours").get_by_role("link", name="NO1", exact=True))
    for key in ("Right", "Right", "Right", "Left", "Down", "Down", "Up"):
        page.keyboard.press(f"Arrow{key}")
    second = page.locator(".hours tbody tr").nth(1).locator("td a").nth(1)
    expect(second).to_be_focused()
    address = second.get_attribute("href")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.url.endswith(address) and "zone=NO2&quarter=" in address


@pytest.mark.slow
def test_a_trader_bids_and_mends_a_refusal_without_a_mouse(page):
    page.goto("/")
    tab_to(page, page.get_by_role("button", name="Sign in as fjellkraft"))
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Sign out").wait_for()
    tab_to(page, page.get_by_role("link", name="Bid capacity", exact=True))
    with page.expect_navigation():
        page.keyboard.press("Enter")
    tab_to(page, page.get_by_role("link", name="Skip to the content"))
    page.keyboard.press("Enter")
    tab_to(page, page.locator("#mw-0-0"))
    page.keyboard.type("20")
    page.keyboard.press("Tab")
    page.keyboard.type("cheap")
    with page.expect_navigation():
        page.keyboard.press("Control+s")

    expect(page.locator(".error-summary")).to_be_focused()
    tab_to(page, page.locator(".error-summary a").first)
    page.keyboard.press("Enter")
    expect(page.locator("#price-0-0")).to_be_focused()
    assert violations(page, whole=True) == []
    page.keyboard.type("7.5")
    page.keyboard.press("Control+s")
    page.get_by_text("1 new").wait_for()

    tab_to(page, page.get_by_role("searchbox"))
    page.keyboard.type("mFRR-up-1\n")
    page.get_by_role("heading", name="Capacity bids", level=2).wait_for()
    assert Bid.objects.get().ref == "mFRR-up-1"
