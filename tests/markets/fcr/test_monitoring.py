"""Real-time reports (4.3.1), available capacity (4.3.2), and logs on request."""

import gzip
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

from markets.fcr.monitoring.models import Batch, Cover, LogFile, LogRequest
from markets.fcr.rules.equations import available
from portal.models import Installation
from qualification.units.models import Unit
from tests.markets.fcr.market import DAY, at, bid

HEADER = "unit,time,on,power,setpoint,n_gain,up_gain,down_gain,headroom_up,headroom_down"


def report(second, unit="alv-1", on="yes", up=25, down=8):
    return f"{unit},{(at('10:00') + timedelta(seconds=second)).isoformat()},{on},50.1,50,100,50,50,{up},{down}"


def post(market, rows, user="alv", header=HEADER):
    return market.world.api(user).post("/api/v1/fcr/realtime/", "\n".join([header, *rows]), content_type="text/csv")


def now(market, user="alv"):
    return [
        (row["product"], row["available_mw"], row["silent_units"])
        for row in market.get(user, "fcr/realtime/")["results"]
    ]


@pytest.fixture
def owing(market):
    """Alv owes 8 MW of FCR-N from 10:00 to 11:00, and the clock shows 11:00."""
    market.want(8)
    market.offer("alv", bid("a", 8, 5))
    market.world.move(f"{DAY}T11:00")
    return market


@pytest.mark.parametrize(
    ("gains", "headroom", "mw"),
    [
        ((100, 50, 50), (25, 8), (8, 17, 0)),
        ((100, 50, 50), (90, 90), (10, 20, 20)),
        ((0, 50, 10), (15, 90), (0, 15, 4)),
        ((100, 50, 50), (-1, 5), (0, 0, 5)),
    ],
)
def test_equations_1_3_and_5(gains, headroom, mw):
    assert available(1000 * np.array([gains]), 1000 * np.array([headroom])).tolist() == [[10_000 * one for one in mw]]


def test_units_add_up_while_their_reports_are_fresh_and_their_regulators_on(market):
    market.add_unit("alv", "alv-2")
    market.want(8)
    market.offer("alv", bid("a", 8, 5))
    market.world.move(f"{DAY}T10:00:05")
    post(market, [report(0) + ",", report(5, "alv-2") + ",no"], header=HEADER + ",n_on")
    assert now(market) == now(market, "staff-se") == [("FCR-N", "8", 0), ("FCR-D up", "37", 0), ("FCR-D down", "8", 0)]
    assert now(market, "berg") == []
    market.world.move(f"{DAY}T10:00:13")
    assert now(market) == [("FCR-N", "0", 1), ("FCR-D up", "20", 1), ("FCR-D down", "8", 1)]
    assert "0 MW available, 8 owed" in market.world.browser("alv").get("/").text


def test_units_below_1_5_mw_together_may_share_a_report(market):
    for code, rated in {"a": "0.7", "b": "0.799", "c": "0.8"}.items():
        market.add_unit("alv", code, Decimal("0.5"), "SE4", products=["FCR-N"] * (code != "c"), rated=rated)
    market.want(1)
    market.offer("alv", bid("a", 1, 5, zone="SE4"))
    market.world.move(f"{DAY}T10:00:05")
    errors = post(market, [report(0, name) for name in ("a+c", "a+alv-1", "a+berg-1")]).json()["errors"]
    for error, cause in zip(errors, ("rated 1.5 MW", "same zone and side", "no unit called berg-1"), strict=True):
        assert cause in error["message"] and error["article"] == "FCR terms 4.3.1"
    post(market, [report(0, "a + b", up=1, down=1)])
    assert now(market) == [("FCR-N", "1", 0)]


def test_a_stated_capacity_counts_only_where_the_method_is_approved(market):
    unit = market.add_unit("alv", "own", products=["FCR-D up"], method_approved=True)
    market.world.move(f"{DAY}T10:00:05")
    post(market, [report(0)])
    header = f"{HEADER},n_available,up_available"
    [warning] = post(market, [report(0, "own") + ",9,12.5"], header=header).json()["warnings"]
    assert (warning["column"], warning["article"]) == ("n_available", "FCR terms 4.3.2")
    assert now(market) == [("FCR-N", "16", 0), ("FCR-D up", "29.5", 0)]  # by the equations, each has 8 and 17
    export = market.world.browser("alv").get(f"/fcr/realtime/{unit.portfolio_id}/?export=csv").getvalue().decode()
    assert [line.split(",")[-2] for line in export.splitlines()] == ["up_available", "", "12.500"]
    post(market, [report(1, "own", on="no") + ",,12.5"], header=header)
    assert now(market) == [("FCR-N", "8", 0), ("FCR-D up", "17", 0)]


def test_an_hour_with_a_report_every_ten_seconds_is_covered(owing):
    rows = [report(second) for second in range(-7, 3600, 10)]
    assert [post(owing, part).status_code for part in (rows[200:], rows[:250], rows[:5])] == [201] * 3
    owing.world.move(f"{DAY}T11:02")
    assert list(Cover.objects.values_list("owed", "lowest", "mean", "short_s", "gaps")) == [(8, 8, 8, 0, 0)]
    assert "real-time reports of" not in owing.world.browser("alv").get("/notices/").text


def test_a_gap_and_a_shortage_are_flagged_and_late_reports_mend_the_gap(owing):
    rows = {second: report(second, down=6 if 1200 <= second < 1500 else 8) for second in range(0, 3600, 10)}
    late = [rows.pop(second) for second in range(610, 700, 10)]
    post(owing, rows.values())
    owing.world.move(f"{DAY}T11:02")
    # The report of 10:10:00 holds for 12 of the 100 seconds until the next.
    assert list(Cover.objects.values_list("lowest", "short_s", "gaps")) == [(0, 88 + 300, 1)]
    url = f"/fcr/realtime/{Cover.objects.get().portfolio_id}/?start={DAY}T10:00"
    page = owing.world.browser("staff-se").get(url).text
    assert "<td>10:10:00</td><td>10:11:40</td>" in page and owing.world.browser("berg").get(url).status_code == 404
    post(owing, late)
    owing.world.move(f"{DAY}T11:05")
    assert list(Cover.objects.values_list("lowest", "mean", "short_s", "gaps")) == [(6, Decimal("7.8333"), 300, 0)]
    for user in ("alv", "staff-se"):
        assert owing.world.browser(user).get("/notices/").text.count("show less FCR than it owes") == 1
    export = owing.world.browser("alv").get(url + "&export=csv").getvalue().decode().splitlines()
    assert (len(export), export[1][:36]) == (361, "alv-1,2026-11-04T10:00:00+01:00,yes,")


def test_a_faulty_batch_names_each_row_and_stores_nothing(owing):
    rows = [report(0), report(0, "berg-1"), report(3700), report(-90_000), report(10, on="maybe"), report(20, up="NaN")]
    errors = post(owing, rows).json()["errors"]
    assert [(error["row"], error["column"]) for error in errors] == [
        (3, "unit"),
        (4, "time"),
        (5, "time"),
        (6, "on"),
        (7, "headroom_up"),
    ]
    assert owing.post("alv", "fcr/realtime/", []).status_code == 400
    assert post(owing, rows[:1], "staff-se").status_code == 403 and not Batch.objects.exists()


@pytest.mark.slow
def test_reports_go_after_14_days_and_the_hours_summary_stays(owing):
    record = dict(
        zip(HEADER.split(","), ["alv-1", f"{DAY} 10:00:00.5", True, 50.1, 50, 100, 50, 50, 25, 8], strict=True)
    )
    assert owing.post("alv", "fcr/realtime/", [record]).json()["rows"] == 1
    owing.world.move("2026-11-18T04:00")
    assert Batch.objects.count() == 1
    owing.world.move("2026-11-19T04:00")
    assert (Batch.objects.count(), Cover.objects.get().short_s) == (0, 3588)


def log(seconds=range(600), day=DAY):
    rows = (f"{day} 10:{second // 60:02}:{second % 60:02},54.5,50,10,0,0,49.95" for second in seconds)
    return "\n".join(["time,power,reference,n_mw,up_mw,down_mw,hz", *rows])


def ask(market, start=f"{DAY}T10:00", end=f"{DAY}T10:10"):
    fields = {"unit": Unit.objects.get(code="alv-1").pk, "start": start, "end": end, "reason": "A dip"}
    return market.world.browser("staff-se").post("/fcr/logs/ask/", fields)


def send(market, content, user="alv"):
    route = f"/api/v1/fcr/logs/{LogRequest.objects.get().pk}/"
    return market.world.api(user).post(route, content, content_type="application/octet-stream")


def test_a_log_is_asked_for_sent_drawn_and_closed(owing):
    assert "need not have kept" in ask(owing, start="2026-10-20T23:00").text
    assert "not in the future" in ask(owing, end=f"{DAY}T11:01").text
    url = ask(owing).url
    assert [one["unit"] for one in owing.get("alv", "fcr/logs/")["results"]] == ["alv-1"]
    assert send(owing, log(), "berg").status_code == 404
    assert send(owing, log()).json() == {"rows": 600, "summary": "covers 100 % of the period", "warnings": []}
    curves = (file := LogFile.objects.get()).reading["curves"]
    assert (curves["response"][0][1], curves["called"][0][1]) == (4500, 5000)
    staff = owing.world.browser("staff-se")
    assert gzip.decompress(staff.get(f"/fcr/logs/files/{file.pk}/").content).decode() == log()
    assert owing.world.browser("berg").get(f"/fcr/logs/files/{file.pk}/").status_code == 404
    assert "The TSO found" in staff.post(url, {"answer": "A tenth too little"}, follow=True).text
    assert "has closed this request" in send(owing, log()).text


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (log().replace(",", ";").replace(".", ","), 201, "covers 100 %"),
        (gzip.compress(log().encode()), 201, "covers 100 %"),
        (log([*range(100), *range(160, 540)]), 201, "Gaps in the period: 2. The longest lasts 60 s"),
        (log([*range(100), *range(160, 540)]), 201, "covers 80 %"),
        (log(range(0, 600, 5)), 201, "a sample every 5 s"),
        (log(day="2026-11-03"), 400, "runs from 2026-11-03 10:00 to 2026-11-03 10:09, outside the request"),
        (log().replace("reference", "x"), 400, "reference"),
        (gzip.compress(log().encode())[:-40], 400, "damaged or cut short"),
        (b"", 400, "empty"),
    ],
    ids=["decimal commas", "packed", "gaps", "share", "coarse", "another day", "a column short", "cut", "empty"],
)
def test_a_bad_log_gets_a_reading_or_its_cause(market, content, status, words):
    Installation.objects.update(market_time=at("11:00"))
    ask(market)
    response = send(market, content)
    assert (response.status_code, words in response.text, LogFile.objects.count()) == (status, True, int(status == 201))
