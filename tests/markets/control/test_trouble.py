"""The control room's figures, alarms and hours ahead."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from markets.activation.models import Order
from markets.activation.orders import answers, manual
from markets.control import timeline
from portal.messaging import alarms
from portal.models import Installation, Mail, Organisation, User
from portal.operating import readiness, scheduler
from tests.markets.activation.market import Market, at
from tests.markets.activation.test_settlement import mark

ROOM = "/activation/control/"


def room(market):
    return market.world.browser("staff").get(ROOM, {"zone": "NO2"})


def figures(market):
    state = room(market).context["chosen"]
    return state.need, state.ordered["up"], state.unmet, state.offered["up"]


def test_a_failed_order_is_unmet_until_it_is_covered_and_adds_no_need(market):
    market.bid("failing", 24, 50)
    market.bid("spare", 20, 60, user="elvekraft")
    market.need(24)
    market.autopilot(orders=False)
    market.move("09:53")
    assert figures(market) == (24, 24, 0, 20)
    order = Order.objects.get()
    answers.answer(answers={order.pk: "No water"}, by=market.world.actor("fjellkraft"), at=market.world.now)
    assert figures(market) == (24, 0, 24, 20)
    manual.cover(order=order, **market.staff)
    assert figures(market) == (24, 20, 4, 0)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_direct_order_that_is_stopped_before_it_began_is_neither_need_nor_ordered(market, direction):
    market.bid("a", 50, 50 if direction == "up" else 10, direction=direction)
    market.need(0)
    market.move("10:01")
    need = Decimal(20 if direction == "up" else -20)
    manual.activate_direct(needs={"NO2": need}, purpose="balancing", **market.staff)
    state = room(market).context["chosen"]
    assert (state.need, state.ordered[direction]) == (need, 20)
    manual.deactivate(order=Order.objects.get(), reason="The line is back", **market.staff)
    state = room(market).context["chosen"]
    assert (state.need, state.ordered[direction], state.unmet) == (0, 0, 0)
    assert "Deactivate early" not in market.world.browser("staff").get(Order.objects.get().get_absolute_url()).text


def test_only_what_can_be_ordered_is_available(market):
    market.bid("running", 30, 45, "09:45", "10:15")
    market.bid("plain", 19, 50)
    market.bid("scheduled", 11, 51, direct="no")
    market.bid("waiting", 40, 52, conditions="running:A55")
    market.bid("small", 5, 53, exclusive="x")
    market.bid("large", 10, 54, exclusive="x")
    market.need(0, "09:45", "10:15")
    market.move("09:45")
    market.world.browser("staff").post(
        f"{ROOM}direct/", {"zone": "NO2", "direction": "up", "mw": 30, "purpose": "system"}
    )
    market.move("09:53")
    assert figures(market)[3] == 19 + 10


def test_unmet_need_alarms_once_until_it_is_acknowledged(market):
    User.objects.filter(username="staff").update(email="room@tso.example")
    market.bid("e", 20, 50, end="11:00")
    market.need(100, end="11:00")
    market.move("10:10")
    (alarm,) = alarms.standing()
    assert (alarm.count, Mail.objects.filter(subject__contains="80 MW up of the need in NO2").count()) == (2, 1)
    assert "need=80" in room(market).text
    assert market.world.browser("fjellkraft").post(f"{ROOM}alarms/acknowledge/", {"alarm": alarm.pk}).status_code == 403
    market.world.browser("staff").post(f"{ROOM}alarms/acknowledge/", {"alarm": alarm.pk})
    assert not room(market).context["alarms"]
    assert "80 MW up" in market.world.browser("staff").get(f"{ROOM}alarms/").text
    market.move("10:25")
    assert len(room(market).context["alarms"]) == 1


def test_a_missed_heartbeat_shows_whom_to_call_and_a_missing_need_is_not_called_optimal(market):
    Organisation.objects.filter(pk=market.world.party("fjellkraft").pk).update(phone="+47 00 00 00 01")
    market.bid("e", 20, 50)
    market.autopilot(heartbeats=False)
    market.move("09:53")
    page = room(market).text
    assert "missed a heartbeat" in page and 'href="tel:+4700000001"' in page
    assert "No need was received" in page and "Optimal" not in page
    assert sorted(alarms.standing().values_list("kind", flat=True)) == ["heartbeat", "no-need"]


def test_the_page_itself_notices_a_stopped_scheduler(market, monkeypatch):
    long_ago = timezone.now() - timedelta(minutes=3)
    monkeypatch.setattr(readiness, "_STARTED", long_ago)
    Installation.objects.update(ticked_at=long_ago)
    assert "The scheduler has stopped" in room(market).text
    alarms.acknowledge(ids=[alarms.standing().get().pk], **market.staff)
    assert "The scheduler has stopped" not in room(market).text


def test_a_stopped_scheduler_is_mailed_while_it_is_stopped(market, monkeypatch, mailoutbox):
    User.objects.filter(username="staff").update(email="room@tso.example")
    scheduler.watch()
    long_ago = timezone.now() - timedelta(minutes=3)
    monkeypatch.setattr(readiness, "_STARTED", long_ago)
    Installation.objects.update(ticked_at=long_ago)
    scheduler.watch()
    scheduler.watch()
    assert [letter.to for letter in mailoutbox if "scheduler has stopped" in letter.subject] == [["room@tso.example"]]


def test_a_short_quarter_is_marked_while_there_is_time_to_call_for_bids(market):
    market.oblige(40, 8, "11:00")
    market.bid("e", 40, 50, "10:00", "12:00")
    market.need(70, "10:00", "10:30")
    market.need(25, "10:15", zone="NO1")
    market.border("NO2", "NO1", 10)
    market.need(30, "10:30")
    market.need(25, "10:30", zone="NO1")
    mark(market, "grid", "11:30", "12:00", mw=25)
    market.move("09:20")
    short = {
        (zone, slot.start): slot.short["up"]
        for zone, slots in timeline.slots(market.world.now).items()
        for slot in slots
        if slot.is_short
    }
    expected = {("NO2", "10:00"): 30, ("NO2", "10:15"): 30, ("NO1", "10:15"): 25, ("NO1", "10:30"): 15}
    expected |= {("NO2", "11:30"): 15, ("NO2", "11:45"): 15}
    assert short == {(zone, at(clock)): mw for (zone, clock), mw in expected.items()}
    rows = market.world.browser("staff").get(f"{ROOM}timeline/").context["shortages"]
    assert [(row["zone"], row["start"], row["mw"]) for row in rows] == [
        ("NO1", at("10:15"), 25),
        ("NO2", at("10:15"), 30),  # the gate for 10:00 has closed
        ("NO2", at("11:30"), 15),
    ]
    form = market.world.browser("staff").get(rows[-1]["call"]).text
    assert 'value="2026-11-04T11:00"' in form and 'value="15"' in form


@pytest.mark.slow
@pytest.mark.browser
def test_a_new_alarm_appears_and_sounds_by_itself(page, live_world):
    market = Market(live_world)
    market.bid("e", 20, 50, "00:00")
    market.need(100, "00:00")
    market.move("2026-11-03T23:50")
    page.add_init_script("window.beeps = 0; OscillatorNode.prototype.start = () => window.beeps++")
    page.add_init_script("OscillatorNode.prototype.stop = () => {}")
    page.goto("/")
    page.get_by_role("button", name="Sign in as staff").click()
    page.goto(ROOM)
    page.get_by_label("Sound on a new alarm").check()
    expect(page.locator(".hours .short")).to_have_count(1)
    market.move("2026-11-03T23:53")
    alarm = page.locator("[data-alarm]", has_text="80 MW up of the need in NO2")
    alarm.wait_for()
    assert page.evaluate("beeps") == 2  # one to try the sound
    expect(page.locator(".hours .short")).to_have_count(1)
    alarm.get_by_role("button", name="Acknowledge").click()
    expect(alarm).to_have_count(0)
