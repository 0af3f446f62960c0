"""The menu, the home page's list and the search for pages."""

import pytest

from portal.web.navigation import LINKS, MAIN
from tests.capacity_tables import GATE, bid, place, want


@pytest.mark.parametrize("user", ["fjellkraft", "staff"])
def test_a_role_sees_ten_links_and_finds_the_rest_folded(world, user):
    menu = world.browser(user).get("/tokens/").context["menu"]()
    folded = [item["url"] for fold in menu["folded"] for item in fold["items"]]
    assert len(menu["main"]) == 10 and "/tokens/" in folded
    assert [fold["section"].name for fold in menu["folded"] if fold["here"]] == ["ORGANISATION"]


def test_home_is_one_list_by_urgency_with_an_action_for_each_item(world):
    want(world, 20)
    place(world, bid("a", 30, "12.50"))
    world.move(GATE)
    todos = world.browser("fjellkraft").get("/").context["todos"]
    assert [(todo.urgency, todo.action) for todo in todos[:2]] == [("now", "Cover them"), ("later", "Bid aFRR")]
    assert all(todo.url for todo in todos)


def test_search_finds_only_the_pages_that_the_user_may_open(world):
    def found(user):
        return [
            hit.url for group in world.browser(user).get("/search/?q=control").context["found"] for hit in group.hits
        ]

    assert (found("staff"), found("fjellkraft")) == (["/activation/control/"], [])


@pytest.mark.browser
@pytest.mark.slow
def test_a_change_of_day_needs_no_button(page):
    page.goto("/")
    page.get_by_role("button", name="Sign in as fjellkraft").click()
    page.goto("/capacity/bids/")
    page.get_by_label("Delivery day").fill("2026-11-05")
    page.wait_for_url("**day=2026-11-05*")


def test_every_main_link_exists():
    assert {route for routes in MAIN.values() for route in routes.split()} <= {link.route for link in LINKS}
