"""Art. 85(4). The order is 40 MW at EUR 5,000 from 10:05 to 10:30, and its provider claims that it ran to 10:45."""

from decimal import Decimal as D

import pytest

from markets.activation import imbalance_prices
from markets.disturbance.delivery import corrections
from markets.disturbance.delivery.rules.activations import Level, borne_out
from markets.disturbance.models import Correction
from tests.markets.activation.market import at, period


def claim(month, purpose, measured=None):
    month.energy("d", 40, 5000)
    (order,) = month.call(40, "10:00", purpose)
    month.jump("12:00")
    if measured is not None:
        month.measure(measured, "10:30")
    corrections.correct(order=order, start=at("10:05"), end=at("10:45"), reason="Slow", **month.acting("fjellkraft"))
    return order


def outcome(order):
    order.refresh_from_db()
    return order.end, Correction.objects.get().state


@pytest.mark.parametrize(
    ("purpose", "measured", "end", "state"),
    [
        ("system", None, "10:30", "waiting"),
        ("system", 0, "10:30", "measured"),
        ("system", 20, "10:37:30", "measured"),
        ("system", 40, "10:45", "measured"),
        ("balancing", 0, "10:30", "measured"),
        ("balancing", 40, "10:30", "waiting"),  # it would set the imbalance price of 10:30
    ],
)
def test_a_correction_counts_as_far_as_it_is_measured_and_moves_no_price(month, purpose, measured, end, state):
    order = claim(month, purpose, measured)
    assert outcome(order) == (at(end), state)
    assert imbalance_prices.computed(at("10:30").date())["NO2", at("10:30")].price == 40
    assert ("wait for your decision" in month.told("staff")[-1]) == (state == "waiting")


def test_the_times_follow_a_late_and_a_mended_measurement(month):
    order = claim(month, "system")
    month.measure(40, "10:30")
    assert outcome(order) == (at("10:45"), "measured")
    month.measure(0, "10:30")
    assert outcome(order) == (at("10:30"), "measured")


@pytest.mark.parametrize(("approve", "end", "price"), [("yes", "10:45", 5000), ("no", "10:30", 40)])
def test_staff_decide_on_one_that_moves_the_price(month, approve, end, price):
    order = claim(month, "balancing", 40)
    staff, url = month.world.browser("staff"), f"/mfrr-d/corrections/{Correction.objects.get().pk}/"
    assert url in staff.get("/").text
    assert month.world.browser("fjellkraft").post(url, {"approve": "yes", "reason": "Mine"}).status_code == 403
    assert staff.post(url, {"approve": approve, "reason": "Checked"}).status_code == 302
    assert outcome(order)[0] == at(end)
    assert imbalance_prices.computed(at("10:30").date())["NO2", at("10:30")].price == price
    assert "Checked" in month.told("fjellkraft")[-1]
    assert staff.post(url, {"approve": "yes", "reason": "Again"}).status_code == 400


@pytest.mark.parametrize(
    ("claimed", "levels", "expected"),
    [
        ("10:07", {"10:00": (40, 0)}, "10:07"),
        ("10:07", {"10:00": (60, 20)}, "10:07"),
        ("10:07", {"10:00": (40, 20)}, "10:12"),  # the rest could be either order's
        ("10:17", {"10:00": (0, 0), "10:15": (40, 0)}, "10:17"),
        ("10:17", {"10:00": (40, 0), "10:15": (40, 0)}, "10:12"),
        ("10:17", {"10:00": (0, 0)}, None),
    ],
)
def test_a_start_is_borne_out_by_the_quarters_that_it_moves_through(claimed, levels, expected):
    measured = {at(start): Level(*map(D, level)) for start, level in levels.items()}
    found = borne_out(period(claimed, "10:30"), period("10:12", "10:30"), D(40), measured)
    assert found == (expected and period(expected, "10:30"))
