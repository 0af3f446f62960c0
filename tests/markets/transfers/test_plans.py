"""Production plans and system data beside the obligations."""

from tests.markets.activation.market import DAY
from tests.markets.transfers.desk import ELVE, FJELL

HOUR = f"{DAY}T10:00,{DAY}T11:00"
PLANS, DATA = "station_group,start,end,mw", "station_group,start,end,min_mw,max_mw"


def standing(desk, user="fjellkraft"):
    [hour] = desk.get(user, f"plans/?day={DAY}")
    return hour["status"], hour["room_up_mw"]


def test_the_tightest_quarter_must_leave_room_for_all_products(desk):
    desk.win(20)
    desk.win(10, product="aFRR")
    assert standing(desk) == ("no plan", None)
    desk.world.store("fjellkraft", "production-plans", f"{PLANS}\n{FJELL},{HOUR},70")
    assert standing(desk) == ("no system data", None)
    desk.world.store("fjellkraft", "system-data", f"{DATA}\n{FJELL},{HOUR},10,100")
    assert standing(desk) == standing(desk, "staff") == ("fits", "30")
    desk.world.store("fjellkraft", "production-plans", f"{PLANS}\n{FJELL},{DAY}T10:45,{DAY}T11:00,71")
    assert standing(desk) == ("too little room", "29")
    for user, url in (("fjellkraft", "/obligations/"), ("staff", "/obligations/plans/")):
        text = desk.world.browser(user).get(f"{url}?day={DAY}").text
        assert ("too little room" in text, "70.25" in text) == (True, True)
    assert desk.get("elvekraft", f"plans/?day={DAY}") == []


def test_both_sides_are_reminded_until_their_system_data_is_newer_than_the_transfer(desk):
    desk.win()
    desk.world.store("fjellkraft", "system-data", table := f"{DATA}\n{FJELL},{HOUR},10,100")
    desk.move("2026-11-03T14:05")
    desk.hand()
    assert (standing(desk)[0], standing(desk, "elvekraft")[0]) == ("outdated", "no system data")
    browser = desk.world.browser("fjellkraft")
    assert f"Send updated system data for {FJELL}" in browser.get(desk.page()).text
    desk.world.store("fjellkraft", "system-data", table)
    assert "Send updated system data" not in browser.get(desk.page()).text


def test_limits_must_be_in_order_and_the_group_ones_own(desk):
    errors = desk.world.refused("fjellkraft", "system-data", f"{DATA}\n{FJELL},{HOUR},90,80\n{ELVE},{HOUR},0,80")
    assert [(error["row"], error["column"]) for error in errors] == [(2, "min_mw"), (3, "station_group")]
    assert desk.get("staff", f"plans/?day={DAY}") == []
