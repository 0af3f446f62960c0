"""Bids that staff enter or confirm, and a volume without a bid (Art. 83(2))."""

from decimal import Decimal as D

from markets.activation.models import EnergyBid, Order
from markets.disturbance.delivery import activations
from qualification import register
from tests.markets.activation.market import DAY, at
from tests.markets.disturbance.month import WHY
from tests.markets.disturbance.test_activations import adjusted

HOW = "The duty trader, by telephone"
VOLUME = {"group": "NOKG90901", "direction": "up", "mw": 6, "price": 250, "activation_time": 5, "how": HOW}
VOLUME |= {"telephoned_at": f"{DAY}T10:00", "purpose": "balancing", **WHY}


def post(month, page, data, user="staff"):
    return month.world.browser(user).post(f"/mfrr-d/activations/fallback/{page}/", data)


def enter(month, ref="d", product="mFRR-D", group="NOKG90901", mw=20, price=300):
    head = "id,product,station_group,direction,start,end,mw,price"
    text = f"{head}\n{ref},{product},{group},up,{DAY} 10:00,{DAY} 11:00,{mw},{price}"
    return post(month, "bids", {"party": month.world.party("fjellkraft").pk, "text": text, "how": HOW})


def test_bids_that_staff_enter_after_the_gate_cover_the_obligation_and_can_be_ordered(month):
    month.prices({"NO2": 40}, at("10:00").date())
    month.oblige(20, 4, "10:00")
    month.jump("09:58")
    assert enter(month).status_code == 302
    assert month.told("fjellkraft")[-1].endswith(f"(4 new, 0 changed, 0 withdrawn): {HOW} (Art. 83(2)(a))")
    month.call(12, "10:00")
    month.settle(DAY)
    assert [line[4] for line in month.lines("energy")] == [600, 900]  # 12 MW × 10 and 15 minutes × EUR 300
    assert month.lines("shortfall") == []


def test_every_other_rule_holds_for_entered_bids(month):
    month.energy("d", 20, 300)
    month.jump("10:20")
    for changes, article in (
        ({"price": 400}, "77(4)"),
        ({"ref": "e", "product": "mFRR"}, "83(2)(a)"),
        ({"ref": "e", "group": "NOKG90902"}, "78(4)(h)"),
        ({"ref": "e", "price": 40}, "78(5)(b)"),
    ):
        assert f"Art. {article}" in enter(month, **changes).text
    month.jump("2026-11-18T00:00")
    assert "Art. 85(6)" in enter(month, "e").text
    assert EnergyBid.objects.count() == 4


def test_a_confirmation_is_recorded_and_told(month):
    month.energy("d", 20, 300)
    asked = {"party": month.world.party("fjellkraft").pk, "day": DAY, "how": HOW}
    assert post(month, "confirm", asked | {"day": "2026-11-05"}).status_code == 400
    assert post(month, "confirm", asked, "fjellkraft").status_code == 403
    assert post(month, "confirm", asked).status_code == 302
    assert "confirmed 4 mFRR-D energy bids" in month.told("fjellkraft")[-1]
    assert not any(HOW in text for text in month.told("elvekraft"))


def test_the_same_confirmation_is_told_once_until_the_bids_change(month):
    asked = {"party": month.world.party("fjellkraft").pk, "day": DAY, "how": HOW}
    for mw, told in ((20, 1), (20, 1), (25, 2)):
        month.energy("d", mw, 300)
        assert post(month, "confirm", asked).status_code == 302
        assert sum(HOW in text for text in month.told("fjellkraft")) == told


def test_a_volume_without_a_bid_is_logged_paid_and_adjusted_also_when_recorded_later(month):
    month.prices({"NO2": 40}, at("10:00").date())
    month.jump("13:00")
    assert post(month, "volume", VOLUME).status_code == 302
    order = Order.objects.get()
    assert (order.start, order.end, order.state) == (at("10:05"), at("10:30"), "confirmed")
    assert activations.classification_of(order).justification == WHY["justification"]
    assert activations.merit_order("NO2", "up", at("10:01")) == []  # nothing is left to order
    assert month.told("fjellkraft")[-1].endswith("(Art. 83(2)(c))")
    assert adjusted(month) == [1, D("1.5")]  # 6 MW × 10 and 15 minutes
    month.settle(DAY)
    assert [line[4] for line in month.lines("energy")] == [250, 375]


def test_a_refused_volume_leaves_no_bid_behind(month):
    month.prices({"NO2": 40}, at("10:00").date())
    month.jump("10:01")
    for changes, article in (
        ({"mw": 5000}, "78(10)"),
        ({"price": 39}, "78(5)(b)"),
        ({"price": 10001}, "78(5)(d)"),
        ({"activation_time": 16}, "78(8)"),
        ({"telephoned_at": f"{DAY}T10:02"}, "83(2)(c)"),
    ):
        errors = post(month, "volume", VOLUME | changes).context["form"].errors
        assert f"Art. {article}" in errors[next(iter(changes))][0]
    assert not EnergyBid.objects.exists()


def test_a_form_that_is_sent_twice_orders_once(month):
    month.prices({"NO2": 40}, at("10:00").date())
    month.jump("10:01")
    assert [post(month, "volume", VOLUME).status_code for _ in range(2)] == [302, 400]
    assert post(month, "volume", VOLUME | {"mw": 7}).status_code == 302
    assert sorted(Order.objects.values_list("mw", flat=True)) == [6, 7]


def test_a_volume_must_fit_beside_what_is_ordered_in_the_quarter_that_it_runs_into(month):
    month.prices({"NO2": 40}, at("10:00").date())
    month.jump("13:00")
    whole = register.groups_on(at("10:00").date())["NOKG90901"].qualified("mFRR-D", "up")
    assert post(month, "volume", VOLUME | {"mw": whole - 5, "telephoned_at": f"{DAY}T10:15"}).status_code == 302
    assert "Art. 78(10)" in post(month, "volume", VOLUME).text  # 6 MW from 10:05 to 10:30
    assert post(month, "volume", VOLUME | {"mw": 5}).status_code == 302


def test_a_bid_that_runs_on_into_its_next_quarter_counts_once(month):
    whole = register.groups_on(at("10:00").date())["NOKG90901"].qualified("mFRR-D", "up")
    month.energy("d", int(whole) - 6, 300)
    month.call(whole - 6, "10:00")
    month.jump("10:16")
    assert post(month, "volume", VOLUME | {"mw": 7, "telephoned_at": f"{DAY}T10:15"}).status_code == 400
    assert post(month, "volume", VOLUME | {"telephoned_at": f"{DAY}T10:15"}).status_code == 302
