"""An activation that lasts out the hour (2024 terms, section 7.2)."""

from markets.activation.models import Order

SPANS = [("10:00", "10:15", 60), ("10:15", "10:30", 40), ("10:30", "10:45", 80), ("11:00", "11:15", 60)]


def test_a_bid_runs_on_at_each_quarters_volume_until_that_ends(old):
    rows = (f"a,mFRR,NOKG90901,up,{old.day} {a},{old.day} {b},{mw},50" for a, b, mw in SPANS)
    old.store("fjellkraft", "energy-bids", "id,product,station_group,direction,start,end,mw,price", *rows)
    old.need(60, "10:00", "10:15")
    old.move("10:01")
    first, staff = Order.objects.get(), old.world.browser("staff")
    url = f"/activation/prolong/{first.pk}/"
    assert url in staff.get(first.get_absolute_url()).text and 'value="2024-05-02T11:00"' in staff.get(url).text
    assert old.world.browser("fjellkraft").post(url, {"until": "2024-05-02T11:00"}).status_code == 403
    assert "at midnight at the latest" in staff.post(url, {"until": "2024-05-03T00:15"}).text
    assert staff.post(url, {"until": "2024-05-02T12:00"}).status_code == 302
    assert "no later quarter" in staff.post(url, {"until": "2024-05-02T12:00"}).text
    old.move("2024-05-03T02:00")
    paid = [line[:3] for line in old.lines("fjellkraft", "2024-W18", "energy")]
    assert paid == [("05-02T08:00", 15, 50), ("05-02T08:15", 10, 50), ("05-02T08:30", 20, 50)]


def test_later_terms_order_each_quarter_anew(past):
    market = past("2025-05-02T06:00", "2025-05-02")
    market.day_ahead()
    market.bid("a", 60, 50, "10:00", "11:00")
    market.need(60, "10:00", "10:15")
    market.move("10:01")
    url = f"/activation/prolong/{Order.objects.get().pk}/"
    assert "cannot run on" in market.world.browser("staff").post(url, {"until": "2025-05-02T11:00"}).text
