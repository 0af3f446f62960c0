import pytest

from portal.messaging import notices
from portal.models import Mail
from sandbox import parties
from settlement.imbalance import adoption
from settlement.imbalance.gaps import gaps
from settlement.imbalance.models import AdoptedPrice, Metering, Responsibility, Trade
from tests.settlement.imbalance.conftest import CODES

TRADES = "zone,counterparty,side,start,end,mw"
STRUCTURE = "retailer,grid_area,zone,type,valid_from,valid_until"


def listed(brps, user):
    results = brps.world.api(user).get(f"/api/v1/trades/?day={brps.day}").json()["results"]
    return [(float(row["mw"]), row["status"]) for row in results]


@pytest.mark.parametrize(
    ("theirs", "mw", "status"),
    [
        ("buy,10:00,10:15,20", 20, "matched"),
        ("buy,10:00,10:15,25", 20, "mismatch"),
        ("buy,10:00,10:15,15", 15, "mismatch"),
        ("sell,10:00,10:15,20", 0, "mismatch"),
        ("buy,10:00,10:15,0", 0, "mismatch"),
    ],
)
def test_what_counts_of_two_reports_and_who_is_told(brps, theirs, mw, status):
    brps.trade("fjellkraft", "NO2,elvekraft,sell,10:00,10:15,20")
    assert listed(brps, "elvekraft") == [(20, "theirs-only")]
    brps.trade("elvekraft", f"NO2,fjellkraft,{theirs}")
    assert (listed(brps, "fjellkraft"), listed(brps, "elvekraft")) == ([(-mw, status)], [(mw, status)])
    assert [sum("differently" in text for text in brps.told(user)) for user in CODES] == [status == "mismatch"] * 2


def test_reporting_closes_45_minutes_ahead_except_for_staff_and_what_is_unchanged(brps):
    brps.move("09:14:59")
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,10:30,20")
    brps.move("09:15")
    assert brps.faults("fjellkraft", "trades", TRADES, "NO2,exchange,sell,10:00,10:30,30") == [(2, "92(3)")]
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,10:15,20", "NO2,exchange,sell,10:15,10:30,30")
    brps.store("staff", "trades", f"{TRADES},brp", "NO2,exchange,sell,10:00,10:15,25,fjellkraft")
    assert listed(brps, "fjellkraft") == [(-25, "exchange"), (-30, "exchange")]
    assert listed(brps, "elvekraft") == []


def test_every_faulty_trade_is_named_and_none_is_stored(brps):
    rows = ["NO2,exchange,buy,10:00,11:00,5,", "NO2,fjellkraft,buy,10:00,11:00,5,", "NO2,nobody,buy,10:00,11:00,5,"]
    rows.append("NO2,exchange,buy,10:00,11:00,5,elvekraft")
    assert sorted(brps.faults("fjellkraft", "trades", f"{TRADES},brp", *rows)) == [
        (3, "92(1)(b)"),
        (4, "92(1)(b)"),
        (5, "91"),
    ]
    assert not Trade.objects.exists()


def test_taking_the_others_value_mends_the_open_quarters_unless_it_has_changed(brps):
    brps.trade("fjellkraft", "NO2,elvekraft,sell,10:00,10:30,20")
    brps.trade("elvekraft", "NO2,fjellkraft,buy,10:00,10:30,25")
    brps.move("09:20")
    trader = brps.world.browser("fjellkraft")
    form = {"counterparty": brps.world.party("elvekraft").pk, "zone": "NO2"}
    form |= {"start": "2026-11-04T10:00", "end": "2026-11-04T10:30"}
    stale = trader.post("/imbalance/trades/take/", form | {"mw": "-22"}, follow=True)
    assert "changed its report meanwhile" in stale.text
    trader.post("/imbalance/trades/take/", form | {"mw": "-25"})
    assert listed(brps, "elvekraft") == [(20, "mismatch"), (25, "matched")]


def test_a_trade_that_only_the_other_reports_can_be_denied_or_lowered_until_noon_the_next_working_day(brps):
    brps.move("09:14:59")
    brps.trade("elvekraft", "NO2,fjellkraft,buy,10:00,11:00,10000")
    assert "deny or lower it by 2026-11-05 12:00" in brps.told("fjellkraft")[-1]
    assert Mail.objects.filter(to__startswith="fjellkraft", body__contains="deny or lower").exists()
    brps.world.move("2026-11-05T11:59:59")
    for wrong in ("sell,10:00,10:15,10001", "buy,10:00,10:15,1"):
        assert brps.faults("fjellkraft", "trades", TRADES, f"NO2,elvekraft,{wrong}") == [(2, "92(3)")]
    brps.trade("fjellkraft", "NO2,elvekraft,sell,10:00,10:15,30")
    assert brps.faults("fjellkraft", "trades", TRADES, "NO2,elvekraft,sell,10:00,10:15,0") == [(2, "92(3)")]
    trader = brps.world.browser("fjellkraft")
    assert ">Deny<" in trader.get("/").text
    form = {"counterparty": brps.world.party("elvekraft").pk, "zone": "NO2", "mw": "-10000", "deny": "yes"}
    trader.post("/imbalance/trades/take/", form | {"start": "2026-11-04T10:15", "end": "2026-11-04T10:45"})
    brps.world.move("2026-11-05T12:00")
    assert brps.faults("fjellkraft", "trades", TRADES, "NO2,elvekraft,sell,10:45,11:00,0") == [(2, "92(3)")]
    assert [mw for mw, _status in listed(brps, "fjellkraft")] == [-30, 0, 0, -10000]


def test_a_trade_that_staff_enter_later_can_be_denied_from_then(brps, nights_only):
    brps.world.move("2026-11-13T15:00")  # a Friday
    brps.store("staff", "trades", f"{TRADES},brp", "NO2,fjellkraft,buy,10:00,10:15,50,elvekraft")
    brps.world.move("2026-11-16T11:59")
    assert ">Deny<" in brps.world.browser("fjellkraft").get("/").text
    brps.trade("fjellkraft", "NO2,elvekraft,sell,10:00,10:15,0")
    assert listed(brps, "elvekraft") == [(0, "mismatch")]


def test_each_tsos_staff_write_only_for_their_own_parties_zones_and_areas(brps):
    parties.add_swedish_tso()
    swede = parties.add_swedish_provider("Norrsken Demo AB", parties.gln(7001)).code
    brps.answer_for("elvekraft", "Nett,A1,NO2,difference,2026-11-04,")
    brps.store("staff-se", "structure", f"{STRUCTURE},brp", f"Nät,S1,SE3,difference,2026-11-04,,{swede}")
    brps.after_the_day()
    metering, exchange = "brp,zone,type,start,end,mwh,grid_area", "grid_area,start,end,mwh"
    for user, kind, header, row in [
        ("staff-se", "trades", f"{TRADES},brp", f"NO2,fjellkraft,buy,10:00,11:00,1000,{swede}"),
        ("staff-se", "trades", f"{TRADES},brp", f"SE3,fjellkraft,buy,10:00,11:00,1000,{swede}"),
        ("staff-se", "trades", f"{TRADES},brp", "SE3,exchange,buy,10:00,11:00,1000,fjellkraft"),
        ("staff-se", "structure", f"{STRUCTURE},brp", f"Lys,A1,NO2,consumption,2026-11-04,,{swede}"),
        ("staff-se", "structure", f"{STRUCTURE},brp", f"Lys,a1,SE3,consumption,2026-11-04,,{swede}"),
        ("staff-se", "metering", metering, f"{swede},SE3,production,10:00,11:00,100,A1"),
        ("staff-se", "metering", metering, f"{swede},NO2,production,10:00,11:00,100,"),
        ("staff-se", "area-exchange", exchange, "A1,10:00,11:00,5"),
        ("staff-se", "imbalance-prices", "zone,start,end,price", "NO2,10:00,11:00,5"),
        ("staff", "trades", f"{TRADES},brp", f"NO2,{swede},buy,10:00,11:00,1000,fjellkraft"),
        ("staff", "structure", f"{STRUCTURE},brp", "Lys,S1,SE3,consumption,2026-11-04,,fjellkraft"),
        ("staff", "area-exchange", exchange, "S1,10:00,11:00,5"),
    ]:
        assert brps.faults(user, kind, header, row), row
    brps.store("staff-se", "area-exchange", exchange, "s1,10:00,11:00,5")
    brps.store("staff", "imbalance-prices", "zone,start,end,price", "NO2,10:00,10:15,5", "SE3,10:00,10:15,7")
    days = {"first": brps.day, "last": brps.day}
    adoption.choose_prices(published=True, **days, reason="Ours failed", **brps.staff)
    assert list(AdoptedPrice.objects.values_list("zone", flat=True)) == ["NO2"]


def test_a_retailer_has_one_brp_at_a_time(brps):
    brps.answer_for("fjellkraft", "Lys,A1,NO2,consumption,2026-11-04,")
    move = "lys,A1,NO2,consumption,2026-12-01,"
    assert brps.faults("elvekraft", "structure", STRUCTURE, move) == [(2, "88(1)")]
    brps.answer_for("fjellkraft", "Lys,A1,NO2,consumption,2026-11-04,2026-12-01")
    brps.answer_for("elvekraft", move)
    wrong = ["Mørk,A1,NO1,consumption,2026-12-01,", "Sen,A2,NO2,consumption,2026-11-03,"]
    assert brps.faults("elvekraft", "structure", STRUCTURE, *wrong) == [(2, "93"), (3, "92(3)")]
    assert Responsibility.objects.count() == 2
    assert "Lys" not in brps.world.browser("elvekraft").get("/imbalance/structure/").text


def test_the_brp_that_carries_a_difference_hears_of_others_rows_in_its_area(brps):
    brps.answer_for("elvekraft", "Nett,A1,NO2,difference,2026-11-04,", "Lys,A1,NO2,consumption,2026-11-04,")
    brps.answer_for("fjellkraft", "Foss,A1,NO2,production,2026-11-04,", "Foss,A2,NO2,production,2026-11-04,")
    brps.answer_for("fjellkraft", "Foss,A1,NO2,production,2026-11-04,2026-11-06")
    told = [(one.party, one.args["areas"]) for one in notices.of_kind(notices.Kind.STRUCTURE)]
    assert told == [(brps.world.party("elvekraft"), "A1")] * 2


def test_only_staff_load_what_was_measured_and_it_must_fit_the_structure(brps):
    brps.answer_for("fjellkraft", "Lys,A1,NO2,consumption,2026-11-04,")
    header, row = "brp,zone,type,start,end,mwh,grid_area", "fjellkraft,NO2,consumption,10:00,11:00,4,A1"
    brps.after_the_day()
    assert brps.table("fjellkraft", "metering", header, row).status_code == 403
    assert brps.faults("staff", "metering", header, row.replace("NO2", "NO1")) == [(2, "91(2)")]
    assert brps.faults("staff", "metering", header, row, row.removesuffix("A1")) == [(3, "95(3)")]
    assert brps.faults("staff", "area-exchange", "grid_area,start,end,mwh", "A1,10:00,11:00,4") == [(2, "95(3)(c)")]
    assert not Metering.objects.exists()


def test_the_missing_inputs_say_what_and_from_whom(brps):
    brps.answer_for("fjellkraft", "Lys,A1,NO5,consumption,2026-11-04,")
    brps.answer_for("elvekraft", "Nett,A1,NO5,difference,2026-11-04,")
    brps.produce_nothing()
    brps.meter("fjellkraft,NO5,consumption,00:00,23:00,23")

    def missing(user):
        return [(gap.what, gap.sender, gap.quarters) for gap in gaps(brps.day, [brps.world.party(user).pk])]

    grid, price = "The grid company of A1", ("Day-ahead price", "The power exchange", 96)
    assert missing("fjellkraft") == [("Consumption", grid, 4), price]
    assert missing("elvekraft") == [
        ("Exchange with other grid areas", grid, 96),
        ("Metering of others in the grid area", grid, 4),
        price,
    ]
    assert (
        len(brps.world.browser("staff").get(f"/imbalance/missing/?day={brps.day}").context["table"].rows) == 3 + 2 * 3
    )
