"""What every list of the API has in common."""

from datetime import date

from drf_spectacular.generators import SchemaGenerator

from tests.capacity_tables import GATE
from tests.producer import Producer


def every(client, url):
    rows = []
    while url:
        page = client.get(url).json()
        rows, url = rows + page["results"], page["next"]
    return rows


def test_an_unknown_route_or_parameter_is_named_in_json(world):
    api = world.api("fjellkraft")
    for response in (api.get("/api/v1/nothing/"), api.post("/api/v2/bids/"), api.get("/api/v1/orders/x/")):
        assert (response.status_code, "no such route" in response.json()["errors"][0]["message"]) == (404, True)
    assert "<html" in world.browser("fjellkraft").get("/nothing/").text
    for url in ("bids/?colour=red", "public/capacity/?colour=red", "settlement/weeks/2026-W45.csv?colour=red"):
        response = api.get(f"/api/v1/{url}")
        assert (response.status_code, response.json()["errors"][0]["column"]) == (400, "colour")
    assert api.post("/api/v1/imports/capacity-bids/?prevew=true").json()["errors"][0]["column"] == "prevew"
    for query in ("from=2026-11-04", "day=2026-11-04&from=2026-11-04&to=2026-11-04", "from=2026-11-04&to=2026-11-03"):
        assert api.get(f"/api/v1/bids/?{query}").status_code == 400
    assert api.get("/api/v1/bids/?product=mfr").status_code == 400


def test_every_list_that_takes_a_day_takes_a_range(world):
    lists = 0
    for path, methods in SchemaGenerator().get_schema(public=True)["paths"].items():
        names = {one["name"] for one in methods.get("get", {}).get("parameters", ()) if one["in"] == "query"}
        if {"day", "page"} <= names:
            lists += 1
            assert {"from", "to"} <= names, path
            found = world.api("staff").get(path, {"from": "2026-11-01", "to": "2026-11-02"})
            assert found.status_code in (200, 403), path
    assert lists > 15


def test_a_range_is_paged_across_its_days_and_bids_are_filtered(world):
    desk, api = Producer(world, groups=6), world.api(Producer.user)
    days = [date(2026, 11, 4), date(2026, 11, 5), date(2026, 11, 6)]
    for day in days:
        desk.demand(day, mw=40)
        desk.bid(day)
    world.move(GATE)
    prices = every(api, "/api/v1/public/capacity/?from=2026-11-04&to=2026-11-05&product=mFRR")
    assert len(prices) == len({(row["zone"], row["direction"], row["start"]) for row in prices}) == 2 * 12 * 2 * 24
    assert (prices[0]["start"], prices[-1]["start"]) == ("2026-11-03T23:00:00Z", "2026-11-05T22:00:00Z")
    file = api.get("/api/v1/public/capacity/?from=2026-11-04&to=2026-11-05&zone=NO1&export=csv")
    assert len(file.getvalue().splitlines()) == 1 + 2 * 2 * 2 * 24

    bids = every(api, "/api/v1/bids/?from=2026-11-04&to=2026-11-06")
    assert len(bids) > 1000 and bids == every(api, "/api/v1/bids/")
    code = desk.plants[0].code
    for query in (
        {"station_group": code, "direction": "up"},
        {"product": "aFRR", "zone": "NO1"},
        {"status": "accepted"},
    ):
        wanted = [row for row in bids if query.items() <= row.items()]
        address = "/api/v1/bids/?" + "&".join(map("=".join, query.items()))
        assert 0 < len(wanted) < len(bids) and every(api, address) == wanted


def test_groups_come_with_their_volumes_and_day_ahead_prices_by_zone(world):
    desk, api = Producer(world, groups=2), world.api(Producer.user)
    first, _second = every(api, "/api/v1/station-groups/")
    assert (first["code"], first["name"], first["party"], first["zone"]) == (
        "NOKG70001",
        "Askefoss",
        desk.party.code,
        "NO1",
    )
    assert {"product": "aFRR", "direction": "up", "mw": "140"} in first["volumes"]
    assert len(every(world.api("staff"), "/api/v1/station-groups/")) == 4
    assert every(api, "/api/v1/station-groups/?on=2023-01-01") == []
    desk.day_ahead(price="41.5")
    prices = every(api, "/api/v1/day-ahead/?day=2026-11-04&zone=NO3")
    assert (len(prices), prices[0]) == (96, {"zone": "NO3", "start": "2026-11-03T23:00:00Z", "price": "41.5"})
