"""Held and corrected prices, and market messages."""

from django.test import Client
from django.urls import reverse

from markets.news.models import MarketMessage
from markets.oversight.models import PriceHold
from settlement.models import Run
from tests.capacity_tables import DAY, GATE, bid, listed, place, want
from tests.markets.activation.market import Market
from tests.markets.staff_desk import SETTLED, do, hours, lines, open_zone, owed, read, refusal, told

HOLD = {"price": "mFRR", "zone": "NO2", "direction": "up", **hours(10, 11)}
NEXT_NIGHT = "2026-11-06T02:00"


def test_a_held_price_keeps_its_lines_back_until_it_is_corrected(world):
    open_zone(world)
    want(world, 30, hours=(10, 12))
    place(world, bid("cheap", 20, 4, hours=(10, 12)))
    place(world, bid("slip", 20, 400), bid("usual", 20, 5, hours=(11, 12)), user="elvekraft")
    assert "No price has been published" in refusal(world, "price-hold-new", **HOLD)
    world.move(GATE)
    do(world, "price-hold-new", **HOLD)
    assert "already" in refusal(world, "price-hold-new", **HOLD | hours(9, 12))
    assert "is held" in read(world, "elvekraft", "capacity-market", query=f"?day={DAY}")
    world.move(SETTLED)
    assert lines(world) == [(20, 5, 1, 100, "43(1)")]
    assert sum("staff have held" in item["message"] for item in Run.objects.get(day=DAY).missing) == 2
    hold = PriceHold.objects.get()
    assert "0 or more" in refusal(world, "price-hold", hold.pk, corrected_to=-1)
    do(world, "price-hold", hold.pk, corrected_to=6)
    assert "released already" in refusal(world, "price-hold", hold.pk, corrected_to=7)
    assert "is corrected from 400.00 to 6.00: A fault at Vik (Art. 36(1))" in told(world, "fjellkraft")
    assert [row["marginal_price"] for row in listed(world)] == ["6", "5"]
    public = Client().get(f"/api/v1/public/capacity/?day={DAY}&product=mFRR").json()["results"]
    assert {row["price"] for row in public} == {"0", "5", "6"}
    world.move(NEXT_NIGHT)
    assert lines(world) == [(20, 5, 1, 100, "43(1)"), (20, 6, 1, 120, "43(1)")]
    assert lines(world, kind="shortfall")[4:] == [(-5, 6, 2, -60, "44(1)")] * 4
    assert lines(world, "elvekraft") == [(10, 5, 1, 50, "43(1)"), (10, 400, 1, 4000, "37(1)")]


def test_a_corrected_price_keeps_a_block_whole_and_a_released_one_changes_nothing(world):
    want(world, 20, hours=(10, 12))
    place(world, bid("block", 10, 10, block="yes", hours=(10, 12)), bid("a", 10, 30), bid("b", 10, 12, hours=(11, 12)))
    world.move(GATE)
    before = owed()
    do(world, "price-hold-new", **HOLD)
    do(world, "price-hold", PriceHold.objects.get().pk)
    assert owed() == before
    do(world, "price-hold-new", **HOLD)
    do(world, "price-hold", PriceHold.objects.latest("pk").pk, corrected_to=5)
    assert owed()[2:] == [("block", 10, 8, 5), ("block", 10, 12, 12)]


def test_an_energy_price_is_held_and_corrected(world):
    market = Market(world)
    market.bid("cheap", 8, 50)
    market.bid("dear", 8, 900, user="elvekraft")
    market.need(12)
    hold = HOLD | {"price": "energy", "end": f"{DAY}T10:15"}
    assert "No price has been published" in refusal(world, "price-hold-new", **hold)
    market.move("11:00")
    do(world, "price-hold-new", **hold)
    world.move(SETTLED)
    assert lines(world, kind="energy") == []
    do(world, "price-hold", PriceHold.objects.get().pk, corrected_to=60)
    assert PriceHold.objects.get().replaced == {"2026-11-04T09:00:00Z": "900.00"}
    world.move(NEXT_NIGHT)
    assert [line[:4] for line in lines(world, kind="energy")] == [(2, 60, 1, 120)]


def test_a_market_message_is_public_stays_text_and_is_corrected_by_another(world):
    do(world, "market-message-new", headline="<b>100 %(x)s</b>", text="Down until 09:00")
    first = MarketMessage.objects.get().pk
    do(world, "market-message-correct", first, headline="Portal", text="Down until 10:00")
    assert "corrected already" in refusal(world, "market-message-correct", first, headline="x", text="y")
    assert "<b>100 %(x)s</b>: Down until 09:00" in told(world, "fjellkraft")
    page = Client().get(reverse("market-message", args=[first])).content.decode()
    assert "&lt;b&gt;100 %(x)s" in page
    assert "This message was corrected" in page
    listing = Client().get("/api/v1/public/messages/").json()["results"]
    assert [(row["text"], row["replaces"]) for row in listing] == [
        ("Down until 10:00", first),
        ("Down until 09:00", None),
    ]
