"""Energy and deductions, as they reach the weekly report. The figures are worked out from the terms."""

from decimal import Decimal as D

import pytest

from markets.activation import interventions, published
from markets.activation import lines as activation_lines
from markets.activation.energy.paid import SHIFT_MARKUP
from markets.activation.models import Order
from markets.activation.orders import manual
from markets.activation.orders.manual import How
from markets.capacity.models import Clearing
from markets.obligations.models import Entry
from markets.rules.charges import Missing
from portal.calendar import options
from portal.calendar.clock import terms_for
from qualification.models import StationGroup
from tests.markets.activation.market import at, period


def lines(market, kind, user="fjellkraft"):
    """The quarter, quantity, price, factor, amount and article of each."""
    market.move("2026-11-05T09:00")
    figures = ("quantity", "price", "factor", "amount")
    rows = [row for row in market.world.report(user) if row["kind"] == kind]
    return [(row["start"][11:16], *(D(row[name]) for name in figures), row["article"]) for row in rows]


def mark(market, kind, start="10:00", end="10:15", **more):
    group = StationGroup.objects.get(code="NOKG90901")
    interventions.mark(kind=kind, group=group, period=period(start, end), reason="Why", **more, **market.staff)


def pick(market, ref, how, mw, start="10:00", **more):
    more = {"purpose": "system", "reason": "Local overload", **more}
    return manual.activate_bid(bid=market.row(ref, start), how=how, mw=D(mw), **more, **market.staff)


def test_up_is_paid_and_down_is_charged_at_the_marginal_price(market):
    market.bid("a", 48, 50)
    market.bid("b", 20, 60, user="elvekraft")
    market.bid("d", 20, 25, "10:15", direction="down")
    market.need(50)
    market.need(-8, "10:15")
    assert lines(market, "energy") == [("09:00", 12, 60, 1, 720, "72(3)"), ("09:15", -2, 25, 1, -50, "72(3)")]


@pytest.mark.parametrize(
    ("ordered", "block", "ramp"),
    [
        ("09:54", "2.7", ["0.1225", "2.5775", "2.75", "0.25"]),
        ("10:01:30", "1.2", ["1.2", "2.75", "0.25"]),
        ("10:06", "0.3", ["0.4225", "2.6275", "0.25"]),
    ],
)
def test_a_direct_activation_is_paid_as_a_block_at_each_quarters_own_price(market, ordered, block, ramp):
    market.bid("a", 12, 50)
    market.bid("next", 10, 80, "10:15", user="elvekraft")
    market.need(10, "10:15")
    market.move(ordered)
    manual.activate_direct(needs={"NO2": D(12)}, purpose="balancing", **market.staff)
    assert lines(market, "energy") == [
        ("09:00", D(block), 50, 1, D(block) * 50, "72(3)"),
        ("09:15", 3, 80, 1, 240, "72(3)"),
    ]
    mine = market.world.party("fjellkraft").pk
    assert [row.mwh for row in published.adjustments(market.day) if row.brp_id == mine] == list(map(D, ramp))


def test_faster_activation_and_period_shift_earn_their_mark_ups(market):
    options.change(option=SHIFT_MARKUP, value=D(5), valid_from=market.day, **market.staff)
    market.bid("fast", 12, 50, activation_time=3)
    market.bid("shift", 12, 20, "11:00", direction="down", period_shift="end")
    market.move("10:03")
    pick(market, "fast", How.FASTER, 12)  # one minute to prepare, so the middle of the ramp is at 10:05
    market.move("11:00")
    pick(market, "shift", How.SHIFT_END, 12, "11:00")
    assert lines(market, "energy") == [
        ("09:00", 2, 51, 1, 102, "72(4)"),
        ("09:15", 3, 51, 1, 153, "72(4)"),
        ("10:00", -1, 15, 1, -15, "72(5)"),
    ]
    assert published.prices(market.day)["NO2", at("10:00")].up == 40


def test_a_suspended_bid_gets_the_day_ahead_price_and_mfrr_d_its_own(market):
    market.bid("a", 8, 900)
    market.bid("b", 8, 70, user="elvekraft")
    market.bid("d", 12, 300, "11:00", product="mFRR-D")
    market.need(16)
    mark(market, "suspended")
    market.move("11:05")
    pick(market, "d", How.DISTURBANCE, 12, "11:00")
    assert lines(market, "energy") == [
        ("09:00", 2, 40, 1, 80, "63(5)"),
        ("10:00", 1, 300, 1, 300, "79(2)"),
        ("10:15", 3, 300, 1, 900, "79(2)"),
    ]


def test_a_price_by_judgement_replaces_the_calculated_one_in_the_next_settlement(market):
    market.bid("a", 8, 50)
    market.need(8)
    assert lines(market, "energy")[0][2] == 50
    judged = {"zone": "NO2", "direction": "up", "price": "75", "reason": "The system was down"}
    times = {"start": "2026-11-04T10:00", "end": "2026-11-04T10:15"}
    assert market.world.browser("staff").post("/activation/control/price/", judged | times).status_code == 302
    market.move("2026-11-06T09:00")
    assert [row["amount"] for row in market.world.report("fjellkraft") if row["kind"] == "energy"] == ["150.00"]


def test_afrr_energy_is_priced_at_the_mfrr_price_and_reported_daily(market):
    market.bid("b", 8, 70, user="elvekraft")
    market.need(8)
    market.delivery(6, product="aFRR")
    market.delivery(2, product="aFRR", direction="down")
    assert sorted(lines(market, "energy")) == [
        ("09:00", D("-0.5"), 40, 1, -20, "27(2)"),
        ("09:00", D("1.5"), 70, 1, 105, "27(2)"),
    ]
    market.move("2026-11-05T10:00")
    assert "aFRR energy on 2026-11-04: 1.5 MWh up and 0.5 MWh down (Art. 29(1))" in market.told("fjellkraft")
    assert "105.00" in market.world.browser("fjellkraft").get("/activation/orders/afrr/").text
    assert "105.00" not in market.world.browser("elvekraft").get("/activation/orders/afrr/").text


def test_afrr_volumes_that_come_after_the_daily_report_are_reported_at_once(market):
    def reports(user):
        return [text.split(": ")[1] for text in market.told(user) if text.startswith("aFRR energy on 2026-11-04")]

    market.move("2026-11-05T09:59")
    market.delivery(4, product="aFRR", user="elvekraft")
    assert reports("elvekraft") == []
    market.move("2026-11-05T13:00")
    market.delivery(6, end="11:00", product="aFRR")
    market.delivery(0, end="11:00", product="aFRR")
    market.delivery(9, user="elvekraft")  # mFRR
    assert reports("fjellkraft") == [f"{mwh} MWh up and 0 MWh down (Art. 29(1))" for mwh in (6, 0)]
    assert reports("elvekraft") == ["1 MWh up and 0 MWh down (Art. 29(1))"]


def test_only_direct_bids_cover_an_obligation_but_in_its_last_quarter(market):
    market.oblige(20, 10)
    market.bid("direct", 12, 50, end="11:00")
    market.bid("scheduled", 8, 50, end="11:00", direct="no")
    assert lines(market, "shortfall") == [(quarter, -2, 10, 2, -40, "44(1)") for quarter in ("09:00", "09:15", "09:30")]


def test_a_fault_and_a_missed_heartbeat_cost_factor_two_and_the_grid_factor_one(market):
    market.oblige(20, 10)
    market.bid("a", 20, 50, end="11:00")
    mark(market, "grid", "10:00", "10:15", mw=D(8))
    mark(market, "fault", "10:15", "10:30", mw=D(12))
    mark(market, "grid", "10:15", "10:30", mw=D(16))
    market.move("10:16")
    market.autopilot(heartbeats=False)
    assert sorted(lines(market, "shortfall")) == [
        ("09:00", -3, 10, 1, -30, "44(3)"),
        ("09:15", -1, 10, 1, -10, "44(3)"),
        ("09:15", -1, 10, 2, -20, "44(1)"),
        ("09:45", -5, 10, 2, -100, "44(1)"),
    ]


def test_what_the_grid_shuts_in_costs_factor_one_also_without_bids(market):
    market.oblige(20, 10)
    market.bid("a", 20, 50, "10:15", "11:00")
    mark(market, "grid", mw=D(4))
    assert sorted(lines(market, "shortfall")) == [
        ("09:00", -4, 10, 1, -40, "44(3)"),
        ("09:00", -1, 10, 2, -20, "44(1)"),
    ]


def test_a_confirmed_order_is_paid_in_full_and_its_undelivered_part_deducted(market):
    market.oblige(10, 8)
    market.bid("a", 40, 50, end="11:00")
    market.need(40)
    market.delivery(24)
    assert lines(market, "energy") == [("09:00", 10, 50, 1, 500, "72(3)")]
    assert sorted(lines(market, "non-delivery")) == [
        ("09:00", D("-2.5"), 8, 25, -500, "44(2)"),
        ("09:00", D("-1.5"), 8, 2, -24, "73(3)"),
    ]
    page = market.world.browser("fjellkraft").get("/activation/orders/?day=2026-11-04&export=csv").getvalue().decode()
    *figures, answer = page.splitlines()[1].split(",")[-4:]
    assert (*map(D, figures), answer) == (40, 10, 6, "confirmed")


def test_an_unanswered_order_is_neither_paid_nor_adjusted_and_all_of_it_is_deducted(market):
    market.oblige(20, 8)
    market.bid("a", 20, 50, end="11:00")
    market.need(20)
    market.autopilot(orders=False)
    market.move("09:56")
    mark(market, "provider")  # it was on offer when it was ordered, so it is not also a shortfall
    assert lines(market, "non-delivery") == [("09:00", -5, 8, 25, -1000, "44(2)")]
    assert lines(market, "energy") == lines(market, "shortfall") == published.adjustments(market.day) == []


def test_delivery_is_measured_at_the_carrier_and_deducted_from_those_who_won(market):
    won, own = market.oblige(30, 8), market.oblige(10, 8, user="elvekraft")
    for holder, mw in ((won, -30), (own, 30)):
        Entry.objects.create(
            party=holder.party, group=holder.group, obligation=won, mw=mw, at=at("08:00"), cause="move"
        )
    market.bid("secret", 40, 50, end="10:45", user="elvekraft")
    market.need(40)
    market.delivery(32, user="elvekraft")
    assert lines(market, "non-delivery") == [("09:00", D("-1.5"), 8, 25, -300, "44(2)")]
    assert lines(market, "non-delivery", "elvekraft") == [("09:00", D("-0.5"), 8, 25, -100, "44(2)")]
    assert lines(market, "shortfall") == [("09:45", D("-7.5"), 8, 2, -120, "44(1)")]
    items = activation_lines.items(market.day, terms_for(market.day))
    assert {(item.source, item.url) for item in items if item.party_id == won.party_id} == {("", "")}


def test_a_deduction_waits_for_a_capacity_price_and_is_not_taken_as_zero(market):
    market.bid("a", 20, 50)
    market.need(20)
    market.move("11:00")
    Order.objects.update(state="refused")
    Clearing.objects.update(current=False)
    [found] = activation_lines.items(market.day, terms_for(market.day))
    assert isinstance(found, Missing)
