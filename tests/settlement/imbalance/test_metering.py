"""Metering is never lost, doubled or taken as zero."""

from datetime import date

import pytest

from portal.calendar import options
from portal.rules.markettime import DAY
from settlement.imbalance.models import Metering
from settlement.imbalance.options import WEEKLY_FEE
from settlement.invoices.models import Invoice
from settlement.models import Run, latest_run

BY_AREA = "brp,zone,type,start,end,mwh,grid_area"


def stored():
    return list(Metering.objects.order_by("start", "grid_area").values_list("grid_area", "mwh"))


def held(day, zone):
    return [item["args"]["count"] for item in latest_run(day).missing if item["args"]["zone"] == zone]


def test_a_brp_that_answers_for_a_station_group_waits_for_its_metering(brps):
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,11:00,400")
    assert brps.settled() == []
    staff = brps.world.browser("staff")
    assert "Metered production in NO2 is missing" in staff.get("/closing/2026-W45/").text
    assert "Complete" not in staff.get(f"/imbalance/missing/?day={brps.day}").text
    brps.meter("fjellkraft,NO2,production,10:00,10:15,90")
    assert brps.settled(night="2026-11-06T02:00") == [("09:00", -10, 40, -400)]


def test_a_series_is_expected_for_seven_days_after_it_came_even_if_it_came_late(brps, nights_only):
    brps.world.move("2026-11-13T02:00")
    brps.meter("fjellkraft,NO1,consumption,10:00,10:15,5")
    brps.world.move("2026-11-14T02:00")
    assert [held(brps.day + n * DAY, "NO1") for n in (1, 7, 8)] == [["96"], ["96"], []]
    # Zeros say that it has stopped, and call for nothing more.
    brps.meter("fjellkraft,NO1,consumption,2026-11-05 00:00,2026-11-12 00:00,0")
    brps.world.move("2026-11-15T02:00")
    assert [held(brps.day + n * DAY, "NO1") for n in (1, 7, 8)] == [[], [], []]


def test_a_total_is_replaced_only_by_all_of_its_areas_whatever_their_letter_case(brps):
    brps.answer_for("fjellkraft", "Foss,DEMO-A,NO2,production,2026-11-04,", "Bekk,demo-a,NO2,production,2026-11-04,")
    brps.answer_for("fjellkraft", "Foss,DEMO-B,NO2,production,2026-11-04,")
    row = "fjellkraft,NO2,production,10:00,10:15"
    brps.meter(f"{row},100")
    assert brps.faults("staff", "metering", BY_AREA, f"{row},4,DEMO-B") == [(2, "95(3)")]
    assert brps.faults("staff", "metering", BY_AREA, f"{row},96,DEMO-A", f"{row},4,DEMO-8") == [(3, "91(2)")]
    assert brps.faults("staff", "metering", BY_AREA, f"{row},9,DEMO-A", f"{row},8,demo-a", f"{row},4,DEMO-B") == [
        (3, "")
    ]
    assert stored() == [("", 100)]
    brps.meter(f"{row},96,DEMO-A", f"{row},4,DEMO-B")
    brps.meter(f"{row},95,demo-a")
    assert stored() == [("DEMO-A", 95), ("DEMO-B", 4)]
    (warning,) = brps.meter(f"{row},50")["warnings"]
    assert "stored 99 MWh become 50 MWh" in warning["message"]
    assert stored() == [("", 50)]


def test_a_wrong_year_is_refused_and_opens_no_day(brps):
    for start, end in (("2025-11-04 10:00", "2025-11-04 11:00"), ("2027-11-04 10:00", "2027-11-04 11:00")):
        assert brps.faults("staff", "metering", BY_AREA, f"fjellkraft,NO2,production,{start},{end},1,") == [(2, "")]
    brps.store("staff", "day-ahead", "zone,start,end,price", "NO2,2025-11-04 00:00,2025-11-05 00:00,40")
    brps.world.move("2026-11-04T02:00")
    assert Run.objects.earliest("day").day == date(2026, 11, 2)


def test_the_preview_says_what_is_replaced_and_invoiced_and_the_brp_gets_the_reason(brps, nights_only):
    row = "fjellkraft,NO2,production,10:00,11:00"
    brps.meter(f"{row},400")
    brps.world.move("2026-11-23T09:00")
    table = f"brp,zone,type,start,end,mwh,reason\n{brps.world.party('fjellkraft').code},NO2,production,"
    table += "2026-11-04 10:00,2026-11-04 11:00,380,The meter ran fast"
    preview = brps.world.browser("staff").post("/imports/metering/", {"text": table}).text
    assert "stored 400 MWh become 380 MWh" in preview and "2026-11-04 is invoiced" in preview
    assert not any("ran fast" in text for text in brps.told("fjellkraft"))
    brps.world.store("staff", "metering", table)
    assert "Reason: The meter ran fast" in brps.told("fjellkraft")[-1]


@pytest.mark.slow
def test_a_backdated_fee_reaches_every_day_since_the_installations_first(world, nights_only):
    world.move("2026-12-08T09:00")
    options.change(option=WEEKLY_FEE, value=30, valid_from=date(2026, 1, 1), by=world.actor("staff"), at=world.now)
    world.move("2026-12-14T02:00")
    invoice = Invoice.objects.get(party=world.party("fjellkraft"))
    assert invoice.net == 4 * 30  # weeks 45 to 48
