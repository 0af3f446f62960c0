import json
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from portal.web import charts
from tests.portal.test_accessibility import violations


def readings(chart):
    return [(label, values) for _place, label, values in json.loads(chart["readings"])]


def test_each_period_can_be_read_and_a_gap_is_no_zero():
    chart = charts.by_period("Prices", "EUR", ["00:00", "01:00"], {"NO1": [Decimal("7.5"), None], "NO2": [0, -3]})
    assert readings(chart) == [("00:00", ["7.5", "0"]), ("01:00", [None, "-3"])]


def test_a_line_is_read_between_its_own_points_and_not_beyond_them():
    chart = charts.chart("Test", "MW", {"asked": [(0, 0), (4, 10)], "given": [(1, 2), (5, 3)]}, steps=False)
    assert readings(chart) == [("0", ["0", None]), ("1", ["2.5", "2"]), ("4", ["10", "2.75"]), ("5", [None, "3"])]


def test_steps_that_run_leftwards_are_read_where_they_are_drawn():
    chart = charts.chart("Merit order", "EUR", {"down": [(0, 30), (-5, 20), (-8, None)], "up": [(0, 50), (4, None)]})
    assert readings(chart) == [("-8", ["20", None]), ("-5", ["30", None]), ("0", [None, "50"])]


def test_bars_stack_away_from_zero():
    chart = charts.bars("Sums", "EUR", ["Monday"], {"a": [30], "b": [-20], "c": [50]}, places=2)
    assert [text for _y, text in chart["y_ticks"]] == ["-20", "0", "20", "40", "60", "80"]
    assert readings(chart) == [("Monday", ["30.00", "-20.00", "50.00"])]


@pytest.mark.browser
def test_a_phone_shows_a_charts_values_on_hover_and_focus(page, live_world):
    prices = (
        "zone,start,end,price\nNO2,2026-11-04T00:00,2026-11-04T12:00,41.5\nNO2,2026-11-04T12:00,2026-11-05T00:00,77"
    )
    live_world.store("staff", "day-ahead", prices)
    page.goto("/")
    page.get_by_role("button", name="Sign in as fjellkraft").click()
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto("/market/day-ahead/?day=2026-11-04")
    plot, reading = page.locator(".plot"), page.locator(".reading")
    ticks = plot.locator("text[text-anchor=middle]:visible").all()
    boxes = [tick.bounding_box() for tick in ticks]
    assert len(boxes) == 4
    assert all(box["height"] >= 12 for box in boxes)

    plot.locator("svg.chart").hover(position={"x": 200, "y": 100})
    expect(reading).to_contain_text("NO2 77")
    expect(reading).to_have_css("opacity", "1")
    plot.focus()
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    expect(reading).to_contain_text("00:15 · EUR/MWh NO2 41.5")
    assert violations(page) == []
