"""What staff order by hand, what the control room shows, and what is published. All in the day's first quarters."""

from decimal import Decimal as D

from markets.activation import published
from markets.activation.models import Order
from tests.markets.activation.market import at

ROOM = "/activation/control/"
EVE = "2026-11-03T"


def pick(market, ref, how, mw, start="00:00", **more):
    """The form's refusals, or nothing if the order was stored."""
    url, data = f"{ROOM}bids/{market.row(ref, start).pk}/", {"how": how, "mw": mw, "purpose": "balancing", **more}
    page = market.world.browser("staff").post(url, data)
    return "" if page.status_code == 302 else " ".join(map(" ".join, page.context["form"].errors.values()))


def up_price(market):
    return published.prices(market.day)["NO2", at("00:00")].up


def test_a_chosen_bid_sets_the_price_in_merit_order_and_needs_a_reason_outside_it(market):
    market.bid("cheap", 10, 50, "00:00", min_mw=4)
    market.bid("dear", 10, 90, "00:00", activation_time=3, user="elvekraft")
    market.bid("slow", 10, 95, "00:00", direct="no")
    assert "Art. 61(4)" in pick(market, "cheap", "scheduled", 5)
    market.move(EVE + "23:56")
    assert "Art. 63(3)" in pick(market, "dear", "direct", 5)
    assert "Art. 66(2)" in pick(market, "dear", "faster", 5, reason="Overload")
    assert "Art. 64(1)" in pick(market, "cheap", "direct", 3)
    assert "Art. 65(1)(b)" in pick(market, "cheap", "scheduled", 5)
    assert "valid choice" in pick(market, "slow", "direct", 5, reason="Overload")
    assert not Order.objects.exists()

    assert not pick(market, "dear", "direct", 5, purpose="system", reason="Overload at the bus")
    assert up_price(market) == 40
    page = market.world.browser("elvekraft").get(Order.objects.get().get_absolute_url())
    assert "Overload at the bus" in page.text and "outside the merit order" in page.text
    assert not pick(market, "cheap", "direct", 10, purpose="system")
    assert up_price(market) == 50  # Art. 67(5)
    assert "used up" in pick(market, "cheap", "direct", 4)
    assert market.world.browser("fjellkraft").post(f"{ROOM}direct/").status_code == 403


def test_an_order_by_hand_respects_groups_and_the_period_shift_link(market):
    market.bid("first", 10, 50, "00:00", multipart="m")
    market.bid("second", 10, 51, "00:00", multipart="m")
    market.bid("x", 10, 60, "00:00", inclusive="i")
    market.bid("y", 10, 60, "00:00", inclusive="i", min_mw=3)
    market.bid("shift", 10, 60, "00:15", period_shift="start", shift_links="x")
    market.move(EVE + "23:53")
    assert "Art. 62(9)(b)" in pick(market, "second", "scheduled", 5, reason="Why")
    assert not pick(market, "x", "scheduled", 5, reason="Why")
    assert market.ordered("00:00") == {"x": 5, "y": 3}
    assert "Art. 62(11)(c)" in pick(market, "shift", "shift-start", 5, "00:15", reason="Why")


def test_a_telephone_order_is_recorded_afterwards_as_confirmed_and_has_no_document(market):
    market.autopilot(orders=False)
    market.bid("a", 12, 50, "00:00")
    market.move("00:40")
    assert "Art. 70(3)" in pick(market, "a", "direct", 12, telephoned_at="2026-11-04T00:41")
    assert not pick(market, "a", "direct", 12, telephoned_at=EVE + "23:54")
    order = Order.objects.get()
    assert (order.state, order.start, order.end) == ("confirmed", at("00:01:30"), at("00:30"))
    assert market.world.api("fjellkraft").get("/api/v1/documents/next/").status_code == 204


def test_staff_see_failed_orders_and_cover_them_or_take_the_providers_word(market):
    staff, own = market.world.browser("staff"), market.world.browser("fjellkraft")
    market.autopilot(orders=False)
    for ref, price in (("a", 50), ("b", 51), ("c", 52)):
        market.bid(ref, 10, price, "00:00")
    market.bid("spare", 6, 70, "00:00", user="elvekraft")
    market.need(30, "00:00")
    market.move(EVE + "23:53")
    a, b, c = Order.objects.order_by("bid__ref")
    market.world.browser("elvekraft").post("/activation/orders/answer/", {"confirm": a.pk})
    own.post("/activation/orders/answer/", {"refuse": a.pk, "reason": "No <water>"})
    assert "No &lt;water&gt;" in staff.get(ROOM).text
    market.move(EVE + "23:55")
    assert "Art. 59(1)(b)" in own.post("/activation/orders/answer/", {"confirm": b.pk}, follow=True).text
    assert list(staff.get(ROOM).context["failed"]) == [a, b, c]

    assert "4 MW of the need could not be met" in staff.post(f"/activation/orders/{a.pk}/cover/", follow=True).text
    staff.post(f"/activation/orders/{b.pk}/telephone/", {"reason": "Their link is down"})
    staff.post(f"/activation/orders/{c.pk}/cover/", {"dismiss": ""})
    assert not staff.get(ROOM).context["failed"]
    assert list(Order.objects.order_by("pk").values_list("bid__ref", "mw", "state")) == [
        ("a", 10, "refused"),
        ("b", 10, "confirmed"),
        ("c", 10, "unanswered"),
        ("spare", 6, "confirmed"),
    ]


def test_the_control_room_balances_each_zone_and_sends_its_part_only_when_it_changes(market):
    staff = market.world.browser("staff")
    market.border("NO2", "NO1", 25)
    market.autopilot(orders=False)
    market.bid("a", 100, 50, "00:00")
    market.need(20, "00:00", zone="NO1")
    market.move(EVE + "23:53")
    staff.post(f"{ROOM}direct/", {"zone": "NO1", "direction": "up", "mw": "8", "purpose": "balancing"})
    page = staff.get(ROOM)
    assert [(s.zone, s.need, s.ordered["up"], s.imported, s.unmet, s.open_orders) for s in page.context["zones"]] == [
        ("NO1", 28, 0, 25, 3, 0),
        ("NO2", 0, 25, -25, 0, 2),
    ]

    def poll():
        return staff.get(ROOM, {"seen": page.context["version"]}, headers={"HX-Request": "true"})

    market.move(EVE + "23:54")
    assert poll().status_code == 204 and "2026-11-03T22:54:00Z" in poll()["HX-Trigger"]
    market.move(EVE + "23:55")
    assert "Not answered" in poll().text
    run = page.context["view"].runs[0]
    assert b'"flow_mw": "20"' in staff.get(f"{ROOM}runs/{run.pk}/result.json").getvalue()
    assert market.world.browser("fjellkraft").get(ROOM).status_code == 403


def test_a_quarters_price_and_volume_are_public_from_its_end(market, client):
    def public():
        rows = client.get("/api/v1/public/mfrr-prices/", {"day": "2026-11-04", "zone": "NO2"}).json()["results"]
        return [tuple(D(row[name]) for name in ("up_price", "down_price", "up_mwh")) for row in rows]

    market.bid("secret", 10, 50, "00:00")
    market.need(8, "00:00")
    market.move("00:14")
    assert public() == []
    market.move("00:15")
    assert public() == [(50, 40, 2)]
    page = client.get("/market/mfrr/?zone=NO2").text
    assert "50.00" in page and "secret" not in page
