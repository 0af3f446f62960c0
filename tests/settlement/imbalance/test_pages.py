from decimal import Decimal

import pytest
from django.test import Client

from portal.api.base import Paging
from portal.models import Role
from qualification import register
from sandbox import parties
from tests.markets.activation.market import GROUPS
from tests.portal.test_api_lists import every
from tests.settlement.imbalance.conftest import CODES, Brps


def test_a_brp_sees_its_own_figures_only_and_a_price_once_the_period_has_ended(brps):
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,10:30,40")
    brps.move("10:15")
    brps.store("staff", "metering", "brp,zone,type,start,end,mwh", "fjellkraft,NO2,production,10:00,10:30,24")
    own, day = brps.world.party("fjellkraft").pk, f"?day={brps.day}"
    rows = brps.world.api("fjellkraft").get(f"/api/v1/imbalances/{day}").json()["results"]
    assert [row["amount"] and float(row["amount"]) for row in rows[40:42]] == [80, None]
    rows = brps.world.api("elvekraft").get(f"/api/v1/imbalances/{day}").json()["results"]
    assert {row["brp"] for row in rows} == {CODES["elvekraft"]}
    rival = brps.world.browser("elvekraft")
    for url in ("", "plan/", "trades/"):
        assert rival.get(f"/imbalance/{url}{day}&party={own}").status_code == 404
    assert rival.get(f"/imbalance/periods/{own}/NO2/?start=2026-11-04T10:00").status_code == 404
    prices = rival.get(f"/api/v1/public/imbalance-prices/{day}").json()["results"]
    assert max(row["start"] for row in prices) == "2026-11-04T09:00:00Z"


def test_the_planned_balance_is_the_plan_plus_what_is_bought(brps):
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,10:30,40")
    plans = ["NO2,production,10:00,10:30,50", "NO2,consumption,10:00,10:15,10"]
    brps.store("fjellkraft", "plans", "zone,type,start,end,mw", *plans)
    brps.move("09:45")
    rows = brps.world.browser("fjellkraft").get("/imbalance/plan/").context["table"].data
    assert [row["balance"] for row in rows][:4] == [0, 0, 10, 0]


def test_staff_see_a_published_direction_that_differs_at_the_same_price(brps):
    brps.store("staff", "imbalance-prices", "zone,start,end,price,direction", "NO2,10:00,11:00,40,ned")
    page = brps.world.browser("staff").get(f"/market/imbalance/comparison/?day={brps.day}")
    assert "4 of 4 prices differ. Our price is settled." in page.text
    assert {(row["our_direction"], row["direction"]) for row in page.context["table"].data} == {("none", "down")}


@pytest.mark.parametrize(("providers", "public"), [(2, None), (3, "83.71")])
def test_the_components_are_public_only_with_three_providers_on_each_side(brps, providers, public):
    third = parties.add_provider("Tind Demo AS", parties.gln(1))
    parties.add_user("tind", third, [Role.ADMIN])
    volumes = {("mFRR", way): Decimal(50) for way in ("up", "down")}
    place = {"code": "NOKG1", "name": "Tind", "zone": "NO2", "up_mw": Decimal(50), "down_mw": Decimal(50)}
    register.add_group(party=third, **place, volumes=volumes, valid_from=parties.SINCE, **brps.staff)
    for n, (user, group) in enumerate([*GROUPS.items(), ("tind", "NOKG1")]):
        brps.bid("u", 10, "137.42" if n == 0 else 200, user=user, station_group=group)
        if n < providers:
            brps.bid("d", 10, 30 - n, user=user, station_group=group, direction="down")
    brps.move("10:15")

    def shown(client):
        rows = client.get(f"/api/v1/public/imbalance-prices/?day={brps.day}").json()["results"]
        return rows[-1]["avoided_activation"]

    assert (shown(Client()), shown(brps.world.api("elvekraft"))) == (public, public)
    assert shown(brps.world.api("staff")) == "83.71"
    period = f"/imbalance/periods/{brps.world.party('elvekraft').pk}/NO2/?start=2026-11-04T10:00"
    for url in (period, f"/market/imbalance/?day={brps.day}&zone=NO2"):
        seen = ["83.71" in brps.world.browser(user).get(url).text for user in ("elvekraft", "staff")]
        assert seen == [bool(public), True]


@pytest.mark.browser
@pytest.mark.slow
def test_from_a_mismatch_to_a_settled_line(page, live_world):
    brps = Brps(live_world)
    brps.trade("elvekraft", "NO2,fjellkraft,buy,10:00,11:00,24")
    page.goto("/")
    page.get_by_role("button", name="Sign in as fjellkraft").click()
    page.goto(f"/imbalance/trades/?day={brps.day}")
    page.get_by_role("link", name="Report a trade").click()
    page.get_by_label("Counterparty").select_option(live_world.party("elvekraft").code)
    page.get_by_label("Side").select_option("sell")
    page.get_by_label("Zone").select_option("NO2")
    page.get_by_label("Start").fill("2026-11-04T10:00")
    page.get_by_label("End", exact=True).fill("2026-11-04T11:00")
    page.get_by_label("MW").fill("20")
    page.get_by_role("button", name="Report", exact=True).click()
    page.get_by_text("Mismatch", exact=True).wait_for()
    page.get_by_role("button", name="Take their value").click()
    page.get_by_text("Matched", exact=True).wait_for()

    brps.meter("fjellkraft,NO2,production,10:00,11:00,20")
    live_world.move("2026-11-05T02:00")
    page.get_by_role("link", name="Imbalance and trades").click()
    assert page.locator("svg.chart").count() == 2
    page.get_by_role("link", name="2026-11-04 10:15").click()
    page.get_by_role("link", name="EUR -40.00").click()
    assert "Art. 100(2)(b)" in page.locator("main").inner_text()


@pytest.mark.parametrize(("path", "size"), [("imbalances", 96), ("imbalances", 70), ("trades", 3)])
def test_staffs_pages_hold_each_brps_own_rows_once(brps, monkeypatch, path, size):
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,10:30,40", "NO1,elvekraft,buy,11:00,11:30,5")
    url = f"/api/v1/{path}/?from={brps.day}&to=2026-11-05"
    own = [row for user in CODES for row in every(brps.world.api(user), url)]
    monkeypatch.setattr(Paging, "page_size", size)
    assert len(own) > size
    assert every(brps.world.api("staff"), url) == sorted(own, key=lambda row: row["start"] >= "2026-11-04T23")
