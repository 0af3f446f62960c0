"""The Today page, the heat maps, and that no page asks more of the database for more station groups."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from lxml import html

from settlement import runs
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.markets.activation.market import Market
from tests.producer import WEDNESDAY, Producer


def text(element):
    return " ".join(element.text_content().split())


def figures(response):
    return {text(one[0]): text(one[1]) for one in html.fromstring(response.text).xpath("//dl/div")}


def heat(response, name):
    """By row: the hours that have a figure, and the sum."""
    (table,) = html.fromstring(response.text).xpath("//section[@id=$name]/table", name=name)
    head, *rows = table.xpath(".//tr")
    return {
        text(row[0]).split()[-1]: {text(h): text(c) for h, c in zip(head[1:], row[1:], strict=True) if text(c)}
        for row in rows
    }


def test_today_shows_what_is_earned_what_runs_and_what_is_at_risk(world):
    want(world, 20, hours=(9, 12))
    place(world, bid("m", 20, 4, hours=(9, 12)))
    world.move(GATE)
    market = Market(world)
    market.bid("e", 20, 50, "09:00", "11:00")
    market.need(10, "10:00", "10:30")
    market.move("10:20")
    page = world.browser("fjellkraft").get("/today/")
    assert figures(page) == {
        "Owed this hour, MW": "20 up 0 down",
        "Ordered now, net MW": "10",
        "Earned so far, EUR": "205.00",  # an hour of 20 MW at 4, and a quarter of 10 MW at 50
        "Capacity still to earn, EUR": "160.00",
        "At risk, EUR": "160.00",  # the last hour has no bids: 20 MW at 4, twice over (Art. 44(1))
    }
    assert heat(page, "cover-marks-an-hour-that-lacks-energy-bids")["up"] == {
        "09": "20",
        "10": "20",
        "11": "20!",
        "MW·h": "60",
    }
    assert "up to 20 MW in 4 quarters from 11:00" in page.text
    assert set(figures(world.browser("elvekraft").get("/today/")).values()) == {"0", "0.00", "0 up 0 down"}


def test_results_and_obligations_open_as_heat_maps_with_their_rows_behind(world):
    want(world, 25, hours=(10, 12))
    place(world, bid("a", 20, 4, hours=(10, 13)), bid("b", 10, 5))
    client, results = world.browser("fjellkraft"), f"/capacity/bids/?day={DAY}"
    assert heat(client.get(results), "mfrr-up-offered")["NO2"] == {"10": "30", "11": "20", "12": "20", "MW·h": "70"}
    world.move(GATE)
    won = {"10": "25", "11": "20", "MW·h": "45"}
    assert heat(client.get(results), "mfrr-up-accepted") == dict.fromkeys(("NO2", "NOKG90901"), won | {"12": "0"})
    owed = client.get(f"/obligations/?day={DAY}")
    assert heat(owed, "mfrr-up") == dict.fromkeys(("NO2", "NOKG90901"), won)
    assert heat(world.browser("staff").get(f"/obligations/?day={DAY}"), "mfrr-up") == {"NO2": won}
    (rows,) = html.fromstring(owed.text).xpath("//table//th/a/@href")
    assert "2 rows" in client.get(f"/obligations/{rows}").text


PAGES = [
    "/today/",
    *(f"{path}?day={DAY}" for path in ("/obligations/", "/capacity/bids/", "/api/v1/settlement/lines/")),
    *(f"{path}?day={DAY}&view=rows" for path in ("/obligations/", "/capacity/bids/")),
    *(
        f"{path}?from={DAY}&to={DAY}"
        for path in ("/settlement/revenue/", "/settlement/lines/", "/market/price-history/")
    ),
    "/settlement/weeks/2026-W45/lines/",
]


def queries_with(world, groups):
    counts = {}
    with transaction.atomic():
        desk = Producer(world, groups)
        desk.demand(mw=20)
        desk.bid()
        desk.day_ahead()
        world.move(f"{DAY}T00:20")
        runs.settle(day=WEDNESDAY, at=world.now)
        client = world.browser(desk.user)
        client.get("/")
        for page in PAGES:
            with CaptureQueriesContext(connection) as asked:
                assert client.get(page).status_code == 200
            counts[page] = len(asked)
        transaction.set_rollback(True)
    return counts


@pytest.mark.slow
def test_no_pages_queries_grow_with_the_number_of_groups(world):
    few, many = queries_with(world, 6), queries_with(world, 42)
    assert {page: (few[page], count) for page, count in many.items() if count > few[page]} == {}
