"""Art. 57 and 86, as they reach the weekly report. The figures are worked out from the terms."""

from datetime import date, timedelta
from decimal import Decimal as D

from hypothesis import given
from hypothesis import strategies as st

from markets.activation import cover
from markets.activation.models import Heartbeat
from markets.activation.orders import answers
from markets.disturbance.delivery import activations, failures
from markets.disturbance.delivery import services as delivery_services
from markets.disturbance.delivery.rules import deductions
from markets.obligations.models import Entry
from markets.outages import services
from markets.oversight import zones
from portal.calendar.clock import terms_for
from qualification.models import StationGroup
from settlement.models import latest_run
from tests.markets.activation.market import at, period
from tests.markets.disturbance.month import WHY, refusals

DAY = "2026-11-04"


def disconnect(month, start, end, mw):
    claim = {"group": StationGroup.objects.get(code="NOKG90901"), "direction": "up", "grid_company": "Nett Demo AS"}
    claim |= {"period": period(start, end), "mw": D(mw), "reason": "Switched off"}
    row = services.claim_disconnection(**claim, **month.acting("fjellkraft"))
    services.decide_disconnection(row=row, approve=True, reason="Confirmed", **month.staff)


def fail(month, day, delivered, hour="10", user="fjellkraft", mw=40):
    month.energy("d", mw, 300, f"{day}T{hour}:00", f"{day}T{hour}:30", user=user)
    (order,) = month.call(mw, f"{day}T{hour}:00")
    month.measure(delivered, f"{day}T{hour}:00", f"{day}T{hour}:30", user)
    return order


def amounts(lines):
    return sorted(-line[4] for line in lines)


def test_a_gap_costs_double_unless_it_was_reported_48_hours_ahead_or_came_from_the_grid(month):
    month.oblige(40, 4, "10:00")
    month.jump("2026-11-02T10:15")  # in time for 10:15, and too late for 10:00
    deviation = {"zone": "NO2", "direction": "up", "period": period("10:00", "10:30"), "mw": D(6), "reason": "Repair"}
    services.report_deviation(**deviation, **month.acting("fjellkraft"))
    month.energy("d", 30, 300, end="10:30")
    month.energy("later", 40, 300, "10:30")
    month.bid("other product", 40, 300, "10:00", "11:00")
    disconnect(month, "10:30", "10:45", 15)
    party = month.world.party("fjellkraft")
    Heartbeat.objects.create(party=party, quarter=at("10:45"), sent_at=at("10:30"))
    month.settle(DAY)
    assert sorted(month.lines("shortfall")) == [
        ("11-04T09:00", D("-2.5"), 4, 2, -20, "57(1)"),
        ("11-04T09:15", D("-1.5"), 4, 1, -6, "57(1)(a)"),
        ("11-04T09:15", -1, 4, 2, -8, "57(1)"),
        ("11-04T09:30", D("-6.25"), 4, 1, -25, "57(3)"),
        ("11-04T09:45", -10, 4, 2, -80, "57(1)"),
    ]


def test_a_provider_is_warned_of_gaps_and_fills_them_in_one_step(month):
    month.oblige(12, 4, "10:00")
    month.energy("d", 10, 300)
    month.move("2026-11-03T15:00")
    assert "mFRR-D obligations lack energy bids in 4 quarters" in month.told("fjellkraft")[-1]
    assert "EUR 16.00 (Art. 55(2))" in month.told("fjellkraft")[-1]
    assert month.world.browser("fjellkraft").post(cover.url(DAY, "mFRR-D"), {"margin": 200}).status_code == 302
    filler = month.row("cover-d-up-NOKG90901")
    assert (filler.product, filler.mw, filler.price) == ("mFRR-D", 5, 240)  # 2 MW would be too small a bid


def test_a_bid_is_withdrawn_after_the_gate_only_for_a_documented_fault(month):
    month.oblige(40, 4, "10:00")
    month.energy("d", 40, 300)
    month.call(10, "10:00")
    late = "id,product,station_group,direction,start,end,mw,price\nd,mFRR-D,NOKG90901,up,{0}T10:30,{0}T10:45,0,300"
    assert month.world.refused("fjellkraft", "energy-bids", late.format(DAY))[0]["article"] == "77(4)"

    def withdraw(start, user="fjellkraft", evidence="Alarm 17"):
        fault = {"station_group": "NOKG90901", "fault": "The breaker is stuck", "evidence": evidence}
        return refusals(delivery_services.withdraw, **fault, period=period(start, "11:00"), **month.acting(user))

    assert withdraw("09:45") == [("77(5)", "start")]
    assert withdraw("10:00") == [("81(6)", "start")]
    assert withdraw("10:30", evidence=" ") == [("77(5)", "evidence")]
    assert withdraw("10:30", "elvekraft") == [("77(5)", "")]
    body = {"station_group": "NOKG90901", "id": "d", "start": f"{DAY}T10:30", "end": f"{DAY}T11:00"}
    body |= {"fault": "The breaker is stuck", "evidence": "Alarm 17"}
    response = month.world.api("fjellkraft").post("/api/v1/mfrr-d/withdrawals/", body, "application/json")
    assert (response.status_code, response.json()) == (201, {"withdrawn": 2})
    assert "The breaker is stuck (Art. 77(5))" in month.told("staff")[-1]
    assert "Alarm 17" not in month.world.browser("elvekraft").get("/mfrr-d/withdrawals/").text
    month.settle(DAY)
    assert month.lines("shortfall") == [(f"11-04T09:{minute}", -10, 4, 2, -80, "57(1)") for minute in (30, 45)]


def test_the_clawback_reaches_across_week_and_month_and_takes_each_day_once(month):
    # An hour a day of 40 MW: EUR 80 a day in November, and 120 in December.
    month.oblige(40, 2, *(f"2026-11-{day}T10:00" for day in range(24, 31)))
    month.oblige(40, 3, *(f"2026-12-0{day}T10:00" for day in range(1, 6)))
    fail(month, "2026-12-01", 30)
    fail(month, "2026-12-03", 20)
    fail(month, "2026-12-04", 36)
    month.settle("2026-12-01", "2026-12-03", "2026-12-04")

    def by_day():
        lines = month.lines("clawback", "2026-W49")
        assert {line[5] for line in lines} == {"57(2)"}
        return {day: amounts(line for line in lines if line[0][:5] == day) for day in ("12-01", "12-03", "12-04")}

    assert by_day() == {
        "12-01": [20] * 6 + [30],  # a quarter of 25 November to 1 December
        "12-03": [20] * 4 + [30, 60, 60],  # a second quarter of 27 November to 1 December, and half of two new days
        "12-04": [12],  # a tenth of the one day that was untouched
    }
    # The first delivery turns out to have been whole, so the second failure takes its half of all its seven days.
    month.measure(40, "2026-12-01T10:00", "2026-12-01T10:30")
    month.move("2026-12-06T02:00")
    assert by_day() == {"12-01": [], "12-03": [40] * 4 + [60] * 3, "12-04": [12]}


@given(st.dictionaries(st.integers(0, 20), st.integers(1, 100), min_size=1, max_size=8))
def test_however_failures_follow_each_other_a_day_is_repaid_at_its_highest_share(percents):
    days = [date(2026, 11, 20) + timedelta(n) for n in range(-6, 21)]
    shares = {days[n + 6]: D(percent) / 100 for n, percent in percents.items()}
    repaid = dict.fromkeys(days, 0)
    for failed in shares:
        for day, charge in deductions.clawback(failed, shares, dict.fromkeys(days, D(100)), terms_for(failed)):
            repaid[day] -= charge.amount
    assert list(repaid.values()) == [max(percents.get(n + k, 0) for k in range(7)) for n in range(-6, 21)]


def test_a_refused_order_is_not_paid_and_costs_the_whole_week(month):
    month.oblige(40, 2, "2026-11-03T10:00", "10:00")
    month.autopilot(heartbeats=True, orders=False)
    month.energy("d", 50, 300)
    (order,) = month.call(50, "10:00")
    answers.answer(answers={order.pk: "It did not start"}, **month.acting("fjellkraft"))
    month.move("10:03")
    month.settle(DAY)
    assert month.lines("clawback") == [("11-04T09:00", -1, 80, 1, -80, "57(2)")] * 2
    assert month.lines("energy") == month.lines("non-delivery") == month.lines("shortfall") == []


def test_an_order_that_runs_past_midnight_is_one_failure_of_its_bids_day(month):
    month.oblige(40, 2, "23:00", "2026-11-05T00:00")
    month.energy("d", 40, 300, "23:45", "2026-11-05T00:00")
    month.call(40, "23:45")
    month.settle(DAY)
    month.measure(10, "2026-11-05T00:00")
    month.move("2026-11-06T02:00")
    assert month.lines("clawback") == [("11-04T22:45", -1, 80, D("0.75"), -60, "57(2)")]


def test_a_carriers_failure_falls_pro_rata_on_those_who_won(month):
    (won,) = month.oblige(40, 2, "10:00")
    month.oblige(30, 2, "10:00", user="elvekraft")
    for code, mw in (("NOKG90901", -10), ("NOKG90902", 10)):
        group = StationGroup.objects.get(code=code)
        Entry.objects.create(party=group.party, obligation=won, group=group, mw=mw, at=month.world.now, cause="test")
    order = fail(month, DAY, 20, user="elvekraft")
    month.settle(DAY)
    # Half of what Elvekraft carried failed: 5 of Fjellkraft's 40 MW, and 15 of its own 30.
    assert month.lines("clawback") == [("11-04T09:00", -1, 80, D("0.125"), -10, "57(2)")]
    assert month.lines("clawback", user="elvekraft") == [("11-04T09:00", -1, 60, D("0.5"), -30, "57(2)")]
    day = date.fromisoformat(DAY)
    assert [item.url for item in failures.items(day, terms_for(day))] == ["", order.get_absolute_url()]


def test_what_the_grid_shut_in_is_deducted_at_factor_one_and_not_clawed_back(month):
    month.oblige(40, 2, "10:00")
    fail(month, DAY, 0)
    month.jump("12:00")
    disconnect(month, "10:00", "10:30", 10)
    month.settle(DAY)
    assert month.lines("clawback") == [("11-04T09:00", -1, 80, D("0.25"), -20, "57(2)")]
    assert [line for line in month.lines("shortfall") if line[5] == "57(3)"] == [
        (start, D("-7.5"), 2, 1, -15, "57(3)") for start in ("11-04T09:00", "11-04T09:15")
    ]


def test_without_an_award_undelivered_energy_costs_twice_the_marginal_price(month):
    month.invite()
    month.offer("won", 50, 3, "elvekraft")
    month.close()
    month.publish()
    fail(month, "2026-12-01", 28)  # 12 MW from 10:05 to 10:30
    fail(month, "2026-12-01", 28, hour="15")  # outside every segment
    month.settle("2026-12-01")
    assert month.lines("non-delivery", "2026-W49") == [("12-01T09:00", -5, 3, 2, -30, "86(3)")]
    assert month.lines("clawback", "2026-W49") == []
    waiting = [held["args"] for held in latest_run(date(2026, 12, 1)).missing if "mFRR-D" in held["message"]]
    assert waiting == [{"zone": "NO2", "quarter": "2026-12-01 15:00"}]


def test_a_bid_that_is_closed_to_direct_activation_covers_only_the_last_quarter(month):
    month.oblige(20, 4, "10:00")
    month.energy("d", 20, 300, direct="no")
    month.settle(DAY)
    assert month.lines("shortfall") == [(f"11-04T09:{minute:02}", -5, 4, 2, -40, "57(1)") for minute in (0, 15, 30)]


def test_orders_that_fail_together_add_up_across_quarters(month):
    month.oblige(40, 10, *(f"2026-11-0{day}T10:00" for day in (2, 3, 4)))
    month.energy("a", 20, 500)
    month.energy("b", 20, 600)
    first, second = month.call(20, "10:05") + month.call(20, "10:11")
    assert first.quarter != second.quarter
    month.measure(0, "10:00", "11:00")
    month.settle(DAY)
    assert amounts(month.lines("clawback")) == [400] * 3


def test_a_clawback_follows_the_group_into_its_new_zone(month):
    month.oblige(40, 10, *(f"2026-11-0{day}T10:00" for day in (2, 3, 4)))
    group = StationGroup.objects.get(code="NOKG90901")
    zones.change(groups=[group], zone="NO3", day=date.fromisoformat(DAY), reason="A new border", **month.staff)
    month.prices({"NO3": 40}, date.fromisoformat(DAY))
    month.energy("d", 40, 500)
    month.jump("10:00")
    (choice,) = activations.merit_order("NO3", "up", month.world.now)
    activations.activate(
        zone="NO3", direction="up", volumes={choice.step.key: D(40)}, purpose="system", **WHY, **month.staff
    )
    month.measure(20, "10:00", "11:00")
    month.settle(DAY)
    assert amounts(month.lines("clawback")) == [200] * 3
