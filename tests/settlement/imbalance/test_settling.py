from datetime import date
from decimal import Decimal

import pytest

from markets.activation import imbalance_prices
from markets.activation.models import RegulatedPrice
from markets.activation.orders import manual
from markets.rules.charges import Missing
from markets.settling import Adjustment
from portal.calendar import options
from portal.calendar.clock import terms_for
from portal.models import Installation
from portal.rules.markettime import DAY
from settlement.imbalance import lines, volumes
from settlement.imbalance import options as settings
from settlement.imbalance.exposure import Exposure, exposures
from tests.markets.activation.market import at
from tests.world import instant


@pytest.fixture
def brps(brps):
    brps.produce_nothing()
    return brps


def computed(brps, user="fjellkraft", day=None):
    day, party = day or brps.day, brps.world.party(user).pk
    items = [item for item in lines.items(day, terms_for(day)) if item.party_id == party]
    held = [item.message % item.args for item in items if isinstance(item, Missing)]
    return [item for item in items if not isinstance(item, Missing)], held


def quantities(brps, user="fjellkraft"):
    return [item.charge.quantity for item in computed(brps, user)[0]]


def test_an_hour_is_split_into_quarters_and_settled_at_the_day_ahead_price(brps):
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,10:30,100", "NO2,exchange,buy,10:00,10:15,8")
    brps.meter("fjellkraft,NO2,production,10:00,11:00,100", "fjellkraft,NO2,consumption,10:30,11:00,52")
    assert brps.settled() == [("09:00", 2, 40, 80), ("09:30", -1, 40, -40), ("09:45", -1, 40, -40)]
    assert brps.settled(kind="fee") == brps.settled("elvekraft") == []


def test_the_brp_is_adjusted_by_the_ramp_and_the_activation_sets_the_price(brps):
    brps.bid("a", 48, 90)
    brps.need(48)
    brps.meter("fjellkraft,NO2,production,10:00,10:15,12", "elvekraft,NO2,consumption,10:00,10:15,3")
    assert brps.settled() == [("08:45", -1, 40, -40), ("09:00", 2, 90, 180), ("09:15", -1, 40, -40)]
    assert brps.settled("elvekraft") == [("09:00", -3, 90, -270)]


@pytest.mark.parametrize(
    ("kind", "price", "amount", "article"),
    [
        ("production", 40, 80, "100(2)(a)"),
        ("consumption", -40, 80, "100(2)(a)"),
        ("production", -40, -80, "100(2)(b)"),
        ("consumption", 40, -80, "100(2)(b)"),
    ],
)
def test_who_pays_follows_from_both_signs(brps, kind, price, amount, article):
    brps.prices({"NO2": price})
    brps.meter(f"fjellkraft,NO2,{kind},10:00,10:15,2")
    [item], _ = computed(brps)
    assert (item.charge.amount, item.charge.article) == (amount, article)


def test_afrr_ramping_and_a_further_source_all_adjust(brps, monkeypatch):
    fcr = Adjustment(brps.world.party("fjellkraft").pk, "NO2", at("10:00"), "FCR-N", Decimal("0.5"))
    monkeypatch.setattr(volumes, "ADJUSTMENTS", [*volumes.ADJUSTMENTS, lambda day: [fcr]])
    brps.delivery(8, product="aFRR", direction="down")
    brps.store("staff", "ramping", "brp,zone,start,end,mwh", "fjellkraft,NO2,10:00,10:15,7")
    assert quantities(brps) == [2 - 7 - Decimal("0.5")]


def test_a_missing_price_holds_back_only_its_zone(brps):
    brps.meter("fjellkraft,NO2,production,10:00,10:15,1", "fjellkraft,NO5,production,10:00,11:00,4")
    items, held = computed(brps)
    assert [item.zone for item in items] == ["NO2"]
    assert held == ["NO5 has no day-ahead price, and so no imbalance price. Periods held back: 4"]


def test_metering_that_the_structure_calls_for_is_awaited_and_settled_the_night_after_it_comes(brps):
    brps.answer_for("fjellkraft", "Lys,A1,NO2,consumption,2026-11-04,2026-11-05")
    brps.trade("fjellkraft", "NO2,exchange,buy,10:00,10:15,8", "NO1,exchange,buy,10:00,10:15,4")
    assert brps.settled() == [("09:00", 1, 40, 40)]
    assert computed(brps)[1] == ["Metered consumption in A1 (NO2) is missing. Periods held back: 96"]
    brps.meter("fjellkraft,NO2,consumption,10:00,10:15,5")
    assert sorted(brps.settled(night="2026-11-06T02:00")) == [("09:00", -3, 40, -120), ("09:00", 1, 40, 40)]


def test_a_grid_areas_losses_fall_to_the_brp_that_carries_its_difference(brps):
    brps.answer_for("fjellkraft", "Foss,A1,NO2,production,2026-11-04,")
    brps.answer_for("elvekraft", "Lys,A1,NO2,consumption,2026-11-04,", "Nett,A1,NO2,difference,2026-11-04,")
    brps.meter("fjellkraft,NO2,production,10:00,10:30,20", "elvekraft,NO2,consumption,10:00,10:30,26")
    brps.store("staff", "area-exchange", "grid_area,start,end,mwh", "A1,10:00,10:15,4")
    # 10 produced and 4 imported, but only 13 consumed. The second quarter has no exchange.
    assert (quantities(brps), quantities(brps, "elvekraft")) == ([10, 10], [-14])
    own = volumes.accounts(brps.day, brps.world.party("elvekraft").pk)
    assert [periods[at("10:00")].difference for periods in own.values()] == [-1]


def test_a_total_over_two_areas_settles_its_brp_but_not_the_difference(brps):
    brps.answer_for("fjellkraft", "Foss,A1,NO2,production,2026-11-04,", "Foss,A2,NO2,production,2026-11-04,")
    brps.answer_for("elvekraft", "Nett,A1,NO2,difference,2026-11-04,")
    brps.meter("fjellkraft,NO2,production,10:00,10:15,10")
    brps.store("staff", "area-exchange", "grid_area,start,end,mwh", "A1,10:00,10:15,-5")
    assert (quantities(brps), quantities(brps, "elvekraft")) == ([10], [])
    brps.meter("fjellkraft,NO2,production,10:00,10:15,6,A1", "fjellkraft,NO2,production,10:00,10:15,3,A2")
    assert (quantities(brps), quantities(brps, "elvekraft")) == ([9], [-1])
    brps.meter("fjellkraft,NO2,production,10:00,10:15,11")
    assert quantities(brps) == [11]


def test_fees_are_lines_of_their_own(brps):
    levels = {"WEEKLY_FEE": "30", "PRODUCTION_FEE": "0.2", "CONSUMPTION_FEE": "0.3", "IMBALANCE_FEE": "1.15"}
    for name, level in levels.items():
        options.change(option=getattr(settings, name), value=level, valid_from=date(2026, 11, 2), **brps.staff)
    brps.meter("fjellkraft,NO2,production,10:00,11:00,10", "fjellkraft,NO2,consumption,12:00,12:15,4")
    assert sorted(line[1:] for line in brps.settled(kind="fee")) == [
        (-14, 1.15, -16.1),
        (-10, 0.2, -2),
        (-4, 0.3, -1.2),
        (-1, 30, -30),
    ]


def test_a_published_price_changes_no_money_until_staff_adopt_it(brps):
    brps.meter("fjellkraft,NO2,production,10:00,10:30,2")
    header, staff = "zone,start,end,price,direction", brps.world.browser("staff")

    def choose(published, reason="Our feed was down"):
        form = {"published": published, "first": brps.day, "last": brps.day, "reason": reason}
        return staff.post("/market/imbalance/choice/", form)

    brps.store("staff", "imbalance-prices", header, "NO2,10:00,10:15,77,up", "NO2,10:15,10:30,40,none")
    assert [line[2] for line in brps.settled()] == [40, 40]
    page = staff.get(f"/market/imbalance/comparison/?day={brps.day}")
    assert "1 of 2 prices differ. Our price is settled." in page.text
    assert [row["difference"] for row in page.context["table"].data] == [37]
    assert (choose("yes", " ").status_code, choose("no").status_code, choose("yes").status_code) == (400, 400, 302)
    brps.store("staff", "imbalance-prices", header, "NO2,10:00,10:15,900,up")
    assert [line[2] for line in brps.settled(night="2026-11-06T02:00")] == [77, 40]
    assert any("Our feed was down" in text for text in brps.told("elvekraft"))
    choose("no")
    assert [item.charge.price for item in computed(brps)[0]] == [40, 40]


def test_a_fee_waits_for_the_whole_days_volume(brps):
    for fee in (settings.PRODUCTION_FEE, settings.CONSUMPTION_FEE, settings.IMBALANCE_FEE):
        options.change(option=fee, value="1", valid_from=brps.day, **brps.staff)
    brps.answer_for("fjellkraft", "Lys,A1,NO2,consumption,2026-11-04,")
    brps.meter("fjellkraft,NO2,production,10:00,11:00,10", "fjellkraft,NO2,consumption,00:00,12:00,48")
    assert [item.source for item in computed(brps)[0] if item.charge.kind == "fee"] == ["production"]


@pytest.mark.parametrize(("back", "direction"), [(100, "up"), (0, "none")])
def test_zones_with_room_both_ways_are_netted_though_they_share_no_price(brps, back, direction):
    brps.prices({"NO1": 100})
    brps.border("NO2", "NO1", 100)
    brps.border("NO1", "NO2", back)
    brps.bid("a", 48, 90)
    brps.need(48)
    brps.move("10:15")
    assert imbalance_prices.computed(brps.day)["NO1", at("10:00")].direction == direction


def test_under_the_2024_terms_the_quarters_of_an_hour_net_out(brps):
    day, start = date(2024, 5, 2), instant("2024-05-02T10:00")
    Installation.objects.update(first_day=day)
    brps.produce_nothing(day)
    brps.prices({"NO2": 40}, day)
    RegulatedPrice.objects.create(start=start, zone="NO2", direction="up", price=70, at=start)
    brps.meter(
        "fjellkraft,NO2,production,2024-05-02 10:00,2024-05-02 10:15,5",
        "fjellkraft,NO2,consumption,2024-05-02 10:45,2024-05-02 11:00,2",
    )
    [item], _ = computed(brps, day=day)
    assert (item.start, item.charge.quantity, item.charge.price) == (start, 3, 40)  # no energy, so no direction


def test_the_long_autumn_day_has_a_hundred_lines(brps):
    day = date(2026, 10, 25)
    Installation.objects.update(first_day=day)
    brps.prices({"NO2": 40}, day)
    brps.meter("fjellkraft,NO2,production,2026-10-25 00:00,2026-10-26 00:00,100")
    items, _ = computed(brps, day=day)
    assert len({item.url for item in items}) == len(items) == 100


def test_exposure_weighs_each_zones_price_by_the_turnover_there(brps):
    brps.prices({"NO1": 100})
    brps.trade("fjellkraft", "NO2,exchange,sell,10:00,11:00,20")
    brps.trade("elvekraft", "NO2,fjellkraft,buy,10:00,11:00,10")
    brps.meter("fjellkraft,NO1,consumption,10:00,11:00,10")
    brps.settled()
    party = brps.world.party("fjellkraft")
    assert exposures([party], brps.day + 2 * DAY)[party.pk] == Exposure(10, 30, 55)
    assert exposures([party], brps.day + DAY)[party.pk] == Exposure(10, 0, 100)  # yesterday's sales do not count yet
    assert exposures([party], brps.day)[party.pk] == Exposure(0, 0, None)


@pytest.mark.parametrize(("purpose", "price"), [("balancing", 500), ("system", 40)])
def test_mfrr_d_always_adjusts_but_sets_the_price_only_as_balancing(brps, purpose, price):
    brps.bid("d", 12, 500, product="mFRR-D")
    brps.move("09:55")
    how = {"how": manual.How.DISTURBANCE, "mw": Decimal(12), "purpose": purpose, "reason": "A cable tripped"}
    manual.activate_bid(bid=brps.row("d"), **how, **brps.staff)
    assert [line[:3] for line in brps.settled()] == [("09:00", -3, price), ("09:15", -3, price)]


def test_a_direct_activation_leaves_the_borders_abroad_as_they_were(brps):
    brps.prices({"SE3": 30, "NO1": 35})
    for a, b in (("NO2", "NO1"), ("NO1", "NO2"), ("NO1", "SE3"), ("SE3", "NO1")):
        brps.border(a, b, 100)
    brps.bid("a", 48, 90)
    brps.need(0)
    brps.move("09:55")
    manual.activate_direct(needs={"NO2": Decimal(48)}, purpose="balancing", **brps.staff)
    brps.move("10:30")
    assert imbalance_prices.computed(brps.day)["SE3", at("10:00")].direction == "up"
