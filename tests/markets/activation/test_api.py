"""Orders, heartbeats and faults as JSON."""

from markets.activation.models import Order
from portal.operating.lanes import Lane, lane_of
from tests.markets.activation.market import DAY


def test_orders_are_listed_and_answered_by_their_owner_alone(market):
    market.autopilot(heartbeats=False, orders=False)
    market.bid("cheap", 30, 50)
    market.bid("dear", 30, 70)
    market.need(48)
    api, rival = market.world.api("fjellkraft"), market.world.api("elvekraft")
    market.move("09:46")
    (beat,) = api.get("/api/v1/heartbeats/").json()["results"]
    assert [client.post(beat["answer_url"]).status_code for client in (rival, api)] == [404, 204]
    market.move("09:53")
    cheap, dear = api.get(f"/api/v1/orders/?day={DAY}").json()["results"]
    assert (dear["station_group"], dear["start"], dear["mw"]) == ("NOKG90901", f"{DAY}T09:00:00Z", "18")
    assert rival.get("/api/v1/orders/").json()["results"] == []
    assert rival.post(cheap["url"] + "confirm/").status_code == 404
    assert lane_of("POST", f"/api/v1/orders/{cheap['id']}/confirm/", "", 0, b"") == Lane.ANSWERS

    assert [api.post(cheap["url"] + "confirm/").json()["status"] for _ in range(2)] == ["confirmed"] * 2
    assert [order["bid"] for order in api.get("/api/v1/orders/?status=open").json()["results"]] == ["dear"]
    assert api.post(cheap["url"] + "refuse/", "", "text/plain").json()["errors"][0]["article"] == "64(3)"
    assert api.post(dear["url"] + "refuse/", {"reason": "Tripped"}, "application/json").json()["answer"] == "Tripped"
    assert list(Order.objects.order_by("pk").values_list("state", flat=True)) == ["confirmed", "refused"]


def test_a_reported_fault_keeps_bids_from_being_ordered_until_it_is_ended(market):
    market.bid("a", 30, 50, end="10:30")
    market.need(20, end="10:30")
    api = market.world.api("fjellkraft")
    fault = {"station_group": "NOKG90901", "start": f"{DAY}T09:00", "end": f"{DAY}T12:00", "reason": "Ice"}
    for wrong in ({"station_group": "NOKG90902"}, {"start": f"{DAY}T09:10"}, {"end": f"{DAY}T08:00"}):
        (error,) = api.post("/api/v1/faults/", fault | wrong, "application/json").json()["errors"]
        assert error["column"] in wrong
    made = api.post("/api/v1/faults/", fault, "application/json").json()
    assert api.get("/api/v1/faults/?from=2026-11-03&to=2026-11-05").json()["results"] == [made]
    market.move("10:01")
    assert api.post(made["end_url"]).json()["end"] == f"{DAY}T09:15:00Z"
    market.move("10:10")
    assert (market.ordered("10:00"), market.ordered("10:15")) == ({}, {"a": 20})
