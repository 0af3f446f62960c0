"""From activations and imported tables to each TSO's statement."""

import csv
import io
from collections import defaultdict
from decimal import Decimal as D

import pytest

from markets.activation.orders import manual
from portal.rules.markettime import Week
from settlement.models import Run as PartiesRun
from settlement.proof.checks import prove
from settlement.tso import runs
from settlement.tso.models import Interchange, Line, Run, Volume
from tests.markets.activation.market import Market, at

W45 = Week.parse("2026-W45")
HEADERS = {
    "tso-exchanges": "process,from,to,start,end,mw,from_price,to_price,next_from_price,next_to_price",
    "avoided-afrr": "tso,start,end,value_up,value_down",
    "capacity-adjustments": "from,to,start,end,tso,requested",
    "sharing-keys": "from,to,valid_from,owner,share",
    "tso-zones": "zone,tso,valid_from",
}


def table(kind, rows):
    """A time of day is one of Wednesday 2026-11-04, and empty cells at a row's end may be left out."""
    width = HEADERS[kind].count(",") + 1
    cells = [[f"2026-11-04 {cell}" if cell[2:3] == ":" else cell for cell in row.split(",")] for row in rows]
    return "\n".join([HEADERS[kind], *(",".join(row + [""] * (width - len(row))) for row in cells)])


def store(world, kind, *rows):
    world.store("staff", kind, table(kind, rows))


def lines(world, night="2026-11-05T02:00", **query):
    if world.now < at(night):
        world.move(night)
    response = world.api("staff").get("/api/v1/settlement/tso/2026-W45.csv", query)
    return list(csv.DictReader(io.StringIO(response.getvalue().decode())))


def net(world, **more):
    sums = defaultdict(D)
    for line in lines(world, **more):
        sums[line["tso"]] += D(line["amount"])
    return dict(sums)


def faults():
    return [fault for finding in prove(W45, []) for fault in finding.faults]


@pytest.fixture
def market(world):
    return Market(world)


def test_a_scheduled_flow_is_settled_at_each_zones_price_until_a_platform_reports_it(world, market):
    market.prices({"DK1": 70})
    market.border("NO2", "DK1", 20)
    market.bid("a", 50, 55)
    market.need(30, zone="DK1")
    # 5 MWh leave at 55 and arrive at 70, and each side gets half of the 75.
    assert net(world) == {"NO": D("312.50"), "DK": D("-312.50")}
    assert [(line["kind"], line["price"], line["article"]) for line in lines(world, tso="NO")] == [
        ("export", "55.00", "TSO method 5(1)"),
        ("congestion", "15.00", "TSO method 7(2)"),
    ]
    store(world, "tso-exchanges", "mFRR scheduled,NO2,DK1,10:00,10:15,16,55,55")
    assert "differs from what its inputs give" in faults()[0]
    Run.objects.update(rules=1)
    assert faults() == []
    (changed,) = [finding.differences for finding in prove(W45, []) if finding.differences]
    assert "NO: the day would move by EUR -92.50" in changed
    assert net(world, night="2026-11-06T02:00") == {"NO": 220, "DK": -220}
    assert faults() == []
    assert Line.objects.filter(run__number=1).count() == 4
    assert PartiesRun.objects.filter(day=market.day).count() == 1


def test_a_direct_flow_is_split_over_two_quarters_at_the_prices_of_its_direction(world, market):
    market.border("NO2", "NO1", 20)
    market.bid("a", 12, 50)
    market.move("09:54")
    manual.activate_direct(needs={"NO1": D(12)}, purpose="balancing", **market.staff)
    exported = [
        (line["start"][11:16], line["quantity"], line["price"]) for line in lines(world) if line["kind"] == "export"
    ]
    assert exported == [("09:00", "2.7", "50.00"), ("09:15", "3", "40.00")]


@pytest.mark.usefixtures("nights_only")
class TestImported:
    def test_each_process_has_its_own_volumes(self, world):
        store(
            world,
            "tso-exchanges",
            "RR,no1,SE3,10:00,10:30,40,30,30",
            "aFRR,SE3,NO1,10:00:04,10:00:08,90,20,20",
            "direct,NO1,SE3,23:51,2026-11-05 00:15,20,50,50,60,60",
        )
        found = [
            (line["process"], line["quantity"], line["amount"]) for line in lines(world, "2026-11-06T02:00", tso="NO")
        ]
        assert found == [
            ("RR", "10", "300.00"),
            ("aFRR", "-0.1", "-2.00"),
            ("RR", "10", "300.00"),
            ("mFRR direct", "3", "150.00"),
            ("mFRR direct", "5", "300.00"),
        ]
        assert [run.day.day for run in Run.objects.order_by("day")] == [4, 5]

    def test_a_later_import_replaces_what_it_overlaps_and_direct_activations_add_up(self, world):
        store(world, "tso-exchanges", "aFRR,NO1,SE3,10:00,10:45,4,1,1", "direct,NO1,SE3,10:05,10:30,4,1,1")
        store(world, "tso-exchanges", "aFRR,NO1,SE3,10:15,10:30,8,1,1", "direct,NO1,SE3,10:20,10:45,8,1,1")
        assert list(Interchange.objects.order_by("start").values_list("mw", flat=True)) == [4, 4, 8, 8, 4]

    def test_a_third_party_gets_its_share_and_those_who_asked_pay_for_a_forced_flow(self, world):
        store(world, "tso-zones", "de-lu,DE,2026-01-01")
        store(world, "sharing-keys", "DE-LU,SE4,2026-01-01,Cable AB,0.8", "SE4,DE-LU,2026-01-01,se,0.2")
        store(world, "sharing-keys", "DE-LU,SE4,2026-11-05,DE,1")
        store(world, "tso-exchanges", "RR,SE4,DE-LU,10:00,10:15,40,40,50", "RR,SE4,DE-LU,11:00,11:15,40,50,44")
        store(world, "capacity-adjustments", "DE-LU,SE4,10:00,12:00,de", "SE4,DE-LU,11:00,11:15,DK")
        assert net(world) == {"SE": 400 + 20 + 500, "DE": -500 - 440 - 30, "Cable AB": 80, "DK": -30}
        assert lines(world, tso="Cable AB")[0]["article"] == "TSO method 7(4)"
        store(world, "capacity-adjustments", "SE4,DE-LU,11:00,11:15,DK,no")
        staff = world.browser("staff")
        assert "2026-11-04/2" in staff.post("/tso/weeks/2026-W45/settle/", follow=True).text
        assert net(world) == {"SE": 920, "DE": -1000, "Cable AB": 80}
        assert "nothing has changed" in staff.post("/tso/weeks/2026-W45/settle/", follow=True).text

    def test_netting_waits_for_every_value_while_the_rest_is_settled(self, world):
        netted = "netting,SE3,NO1,10:00,10:15,80", "netting,SE1,FI,10:00,10:15,80", "netting,NO1,NO2,10:00,10:15,8"
        store(world, "tso-exchanges", *netted, "aFRR,NO2,DK1,10:00,10:15,4,10,10")
        store(world, "avoided-afrr", "NO,10:00,11:00,100", "FI,10:00,11:00,40")
        assert net(world) == {"NO": 10, "DK": -10}
        staff = world.browser("staff")
        assert "The value of avoided aFRR of SE is missing" in staff.get("/tso/", follow=True).text
        store(world, "avoided-afrr", "SE,10:00,11:00,,20")
        assert net(world, night="2026-11-06T02:00") == {"NO": D("-942.38"), "FI": -800, "SE": D("1752.38"), "DK": -10}
        assert faults() == []
        assert "initial rent -100.00" in staff.get("/tso/weeks/2026-W45/lines/?tso=FI&kind=energy").text
        assert "1\u202f752.38" in staff.get("/tso/weeks/2026-W45/?tso=SE").text
        assert "TSO method 4(6)" in staff.get("/tso/weeks/2026-W45/volumes/?export=csv").getvalue().decode()
        for form, start in (("pdf", b"%PDF"), ("xlsx", b"PK")):
            for query in ("", "?tso=SE"):
                assert staff.get(f"/api/v1/settlement/tso/2026-W45.{form}{query}").content.startswith(start)
        assert staff.get("/api/v1/settlement/tso/2026-W45.csv?tso=XX").status_code == 400
        Line.objects.filter(tso="FI").update(amount=-801)
        assert "do not sum to zero" in faults()[0]

    def test_values_for_shorter_periods_shorten_the_netting_period(self, world):
        store(world, "tso-exchanges", "netting,SE3,NO1,10:00,10:15,60")
        store(world, "avoided-afrr", "NO,10:00,10:05,100", "NO,10:05,10:15,40", "SE,10:00,10:15,,20")
        assert [(line["quantity"], line["price"]) for line in lines(world, tso="SE")] == [
            ("5", "60.00"),
            ("10", "30.00"),
        ]
        assert [volume.mwh for volume in Volume.objects.order_by("start")] == [5, 10]

    def test_faulty_rows_are_all_named_and_nothing_is_stored(self, world):
        rows = {
            "aFRR,NO1,SE3,10:00,10:15,1,1,1": None,
            "aFRR,NO1,SE3,10:10,10:20,1,1,1": "overlaps that of row 2",
            "RR,NO1,SE3,10:05,10:15,1,1,1": "whole quarters",
            "direct,NO1,SE3,10:05,10:15,1,1,1": "2026-11-04 10:30",
            "RR,NO1,FI,10:00,10:15,1,1,1": "share no border",
            "RR,NO2,NL,10:00,10:15,1,1,1": "NL has no TSO",
            "RR,NO2,DK1,10:00,10:15,1,1": "price is needed",
            "netting,NO2,DK1,10:00,10:15,1,1": "Leave this cell empty",
            "aFRR,NO2,DK1,10:15,10:00,1,1,1": "must be after",
        }
        errors = world.refused("staff", "tso-exchanges", table("tso-exchanges", rows))
        assert [error["row"] for error in errors] == list(range(3, 11))
        assert all(words in error["message"] for words, error in zip(list(rows.values())[1:], errors, strict=True))
        assert not Interchange.objects.exists()
        [error] = world.refused("staff", "sharing-keys", table("sharing-keys", ["NO2,DK1,2026-01-01,NO,0.9"]))
        assert error["article"] == "TSO method 7(3)"
        [error] = world.refused("staff", "avoided-afrr", table("avoided-afrr", ["Norway,10:00,10:15,1,1"]))
        assert "DK, FI, NO, SE" in error["message"]
        assert world.send("fjellkraft", "tso-exchanges", table("tso-exchanges", rows)).status_code == 403


def test_a_later_price_is_settled_in_the_next_night_and_not_computed_again(world, market, monkeypatch):
    market.prices({"DK1": 70})
    market.border("NO2", "DK1", 20)
    market.bid("a", 50, 55)
    market.need(30, zone="DK1")
    world.move("2026-11-07T01:00")  # within the reach of two nights
    judged = {"zone": "NO2", "direction": "up", "price": "60", "reason": "The system was down"}
    times = {"start": "2026-11-04T10:00", "end": "2026-11-04T10:15"}
    assert world.browser("staff").post("/activation/control/price/", judged | times).status_code == 302
    # 5 MWh leave at 60, and each side gets half of 5 × (70 - 60).
    assert net(world, night="2026-11-07T02:00") == {"NO": 325, "DK": -325}
    computed, compute = [], runs.compute
    monkeypatch.setattr(runs, "compute", lambda day: computed.append(str(day)) or compute(day))
    world.move("2026-11-08T02:00")
    assert computed == ["2026-11-07"]
