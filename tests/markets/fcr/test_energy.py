"""Plans (4.2), energy (5.3), its price (5.2), and the imbalance."""

import io
import json

import pytest
from django.core.management import CommandError, call_command

from tests.markets.fcr.market import DAY, NIGHT, bid, span

WORKED = {
    "FCR-N": (10, ["49.95", "50.02", "49.85", "50.00"], "3.25"),
    "FCR-D up": (20, ["49.95", "49.80", "49.40", "49.90"], "6.25"),
    "FCR-D down": (8, ["50.00", "50.30", "50.60", "50.10"], "-3"),
}


def calc(tmp_path, rows):
    (path := tmp_path / "energy.csv").write_text("\n".join(["start,product,mw,hz", *rows]))
    call_command("calc", "fcr-energy", str(path), stdout=(output := io.StringIO()))
    return json.loads(output.getvalue())


def price(market, up=60, down=40):
    market.world.store(
        "staff-se", "fcr-prices", f"zone,start,end,up_price,down_price\nSE3,{span((10, 12))},{up},{down}"
    )


def meter(market, mwh):
    row = f"{market.world.party('alv').code},SE3,production,{span((10, 12))},{mwh}"
    market.world.store("staff-se", "metering", f"brp,zone,type,start,end,mwh\n{row}")


def energy(market):
    return [(row["product"], row["mwh"], row["eur"]) for row in market.get("alv", f"fcr/daily/?day={DAY}")["energy"]]


@pytest.mark.parametrize("product", WORKED)
def test_equations_7_to_9(product, tmp_path):
    mw, frequencies, mwh = WORKED[product]
    rows = [f"2026-11-04T09:{15 * n:02}Z,{product},{mw},{hz}" for n, hz in enumerate(frequencies)]
    assert calc(tmp_path, rows) == [{"start": "2026-11-04T09:00:00Z", "product": product, "mwh": mwh}]
    with pytest.raises(CommandError, match="no row for 2026-11-04 10:45"):
        calc(tmp_path, rows[:3])


def test_fcr_n_is_paid_the_price_of_its_net_direction_and_all_three_adjust_the_imbalance(market):
    for product, mw in {"FCR-N": 10, "FCR-D up": 20, "FCR-D down": 8}.items():
        market.plan("alv", mw, (10, 12), product)
    market.world.store("staff", "day-ahead", f"zone,start,end,price\nSE3,{span((10, 12))},50")
    market.world.move("2026-11-04T13:00")
    market.measure("49.95", "50.02", "49.85", "50.00")  # N 3.25; D up 20 × 0.05 / 0.4 / 4 = 0.625
    market.measure("50.00", "50.30", "50.60", "50.10", hour=11)  # N −7.5; D down −3
    price(market)
    meter(market, 0)
    market.world.move(NIGHT)
    assert market.lines("alv", "energy") == [
        ("energy", "3.25", "60.00", "195.00", "FCR terms 5.2"),
        ("energy", "-7.5", "40.00", "-300.00", "FCR terms 5.2"),
    ]
    staff = market.world.api("staff-se")
    (export,) = staff.get("/api/v1/settlement/esett/").json()["results"]  # 6.2
    rows = staff.get(export["url"]).getvalue().decode().splitlines()[1:]
    assert [row.rpartition(",")[2] for row in rows] == ["195.00", "-300.00"]
    assert energy(market)[2:] == [
        ("FCR-D up", "0.625", None),
        ("FCR-D up", "0", None),
        ("FCR-D down", "0", None),
        ("FCR-D down", "-3", None),
    ]
    # Nothing was produced, so the imbalance of each quarter is the opposite of its activated energy.
    assert [line[1] for line in market.lines("alv", "imbalance")] == ["-1.25", "0.5", "-3.125", "3.5", "4.5", "2.5"]


def test_the_imbalance_waits_for_the_frequency(market):
    market.plan("alv", 10)
    market.world.store("staff", "day-ahead", f"zone,start,end,price\nSE3,{span((10, 11))},50")
    market.world.move("2026-11-04T13:00")
    meter(market, 20)
    market.measure("49.90", "49.95")
    market.world.move(NIGHT)
    assert [line[1] for line in market.lines("alv", "imbalance")] == ["1.25"]  # 2.5 less 2.5, and 2.5 less 1.25
    assert "Measured frequency" in market.world.browser("staff-se").get(f"/imbalance/missing/?day={DAY}").text


def test_a_missing_frequency_or_price_holds_the_line_back_until_it_comes(market):
    market.plan("alv", 10)
    market.world.move(NIGHT)
    assert energy(market) == [("FCR-N", None, None)]
    assert "held back" in market.world.browser("staff-se").get("/notices/").text
    market.measure(*WORKED["FCR-N"][1])
    market.world.move("2026-11-06T02:00")
    assert (energy(market), market.lines("alv", "energy")) == ([("FCR-N", "3.25", None)], [])
    price(market)
    market.world.move("2026-11-07T02:00")
    assert [line[3] for line in market.lines("alv", "energy")] == ["195.00"]


def test_samples_show_a_dip_that_the_quarters_mean_would_hide(market):
    market.plan("alv", 20, product="FCR-D up")
    market.world.move("2026-11-04T12:00")
    samples = (f"{DAY} 10:{minute:02}:00;{'49,60' if minute == 3 else '50,00'}" for minute in range(60))
    market.world.store("staff-se", "fcr-frequency", "\n".join(["time;hz", *samples]))
    assert energy(market) == [("FCR-D up", "0.25", None)]  # 15 MW for a minute


@pytest.mark.parametrize("row", ["2026-11-02 08:00;49.987", "2026-11-02 08:00\t49,987"])
def test_a_frequency_to_the_millihertz_is_never_taken_for_thousands(market, row):
    market.world.store("staff-se", "fcr-frequency", f"start{row[16]}hz\n{row}")
    assert market.get("alv", "fcr/daily/?day=2026-11-02")["frequency"][32]["hz"] == "49.987"


def test_a_plan_binds_45_minutes_before_its_hour_and_stays_within_the_approved_volume(market):
    assert market.plan("alv", "30.1").json()["errors"][0]["article"] == "FCR terms 1.1"
    market.world.move("2026-11-04T09:15")
    assert "differs from your obligation" in market.plan("alv", 5).json()["warnings"][0]["message"]
    market.world.move("2026-11-04T09:15:01")
    assert market.plan("alv", 6).json()["errors"][0]["article"] == "FCR terms 4.2.1"
    assert market.plan("alv", 5, (10, 12)).json()["summary"] == "1 hourly values changed"


def test_both_sides_hear_of_a_plan_that_is_missing_at_16(market):
    market.want(10)
    market.offer("alv", bid("a", 5, 5))
    market.offer("berg", bid("b", 5, 5))
    market.plan("berg", 5)
    market.world.move("2026-11-03T16:00")
    told = {
        user: market.world.browser(user).get("/notices/").text.count("lacks a plan")
        for user in ("alv", "berg", "staff-se")
    }
    assert told == {"alv": 1, "berg": 0, "staff-se": 1}
