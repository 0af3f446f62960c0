"""The portfolio sheet, the template and the copy, for many station groups."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from lxml import html

from markets.bidding.rules.paste_across import SheetLine, read_across
from markets.capacity.models import Bid
from portal.rules.refusals import Refused
from qualification.models import QualifiedVolume
from sandbox import parties, producer
from tests.capacity_tables import GATE
from tests.producer import Producer

SHEET = "/portfolio/capacity/?day=2026-11-04"
HEAD = "id,product,station_group,direction,start,end,mw,price,min_mw,link\n"


class Sheet:
    def __init__(self, world, url=SHEET):
        self.browser = world.browser(Producer.user)
        self.show(self.browser.get(url))

    def show(self, response):
        self.text, self.page = response.text, html.fromstring(response.text)
        self.form = self.page.get_element_by_id("grid")
        self.values = dict(self.form.form_values())

    def type(self, code, period, mw, price):
        c = max(name[14:] for name, value in self.values.items() if name[:14] == "station_group-" and value == code)
        self.values |= {f"mw-{c}-{period}": str(mw), f"price-{c}-{period}": str(price)}

    def save(self):
        response = self.browser.post(self.form.action, self.values)
        self.show(self.browser.get(response.url) if response.status_code == 302 else response)
        return response.status_code == 302

    def totals(self, period):
        return [row[period + 1].text for row in self.page.xpath("//tr[contains(@class, 'sum')]")]


def listed(world, *names, query="day=2026-11-04"):
    rows = world.api(Producer.user).get(f"/api/v1/bids/?{query}").json()["results"]
    return sorted(tuple(row[name] for name in names) for row in rows)


def test_the_sheet_bids_for_many_groups_sums_by_zone_and_keeps_what_it_does_not_show(world, desk):
    world.store(desk.user, "capacity-bids", HEAD + "a,mFRR,NOKG70001,up,2026-11-04 08:00,2026-11-04 09:00,20,5,20,u2")
    sheet = Sheet(world)
    assert sheet.save() and Bid.objects.count() == 1
    sheet.type("NOKG70001", 8, 30, 5)
    sheet.type("NOKG70015", 8, 111, "6,5")
    assert not sheet.save() and "08:00, MW: Rypefoss (NOKG70015) offers 111 MW" in sheet.text
    sheet.type("NOKG70015", 8, 11, "6,5")
    assert sheet.save()
    assert sheet.totals(8) == ["41", "30", "11", "0"]
    assert listed(world, "id", "mw", "min_mw", "price", "link") == [
        ("NOKG70015-mFRR-up", "11", "1", "6.5", ""),
        ("a", "30", "30", "5", "u2"),
    ]
    second = Sheet(world, SHEET + "&zone=NO3&add=NOKG70015")
    second.type("NOKG70015", 8, 4, 9)
    assert second.save() and second.totals(8) == ["15"] and len(listed(world, "id")) == 3


def test_a_part_of_the_day_of_energy_bids_leaves_the_other_quarters_alone(world, desk):
    desk.day_ahead()
    world.store(desk.user, "energy-bids", HEAD + "e,mFRR,NOKG70001,up,2026-11-04 07:30,2026-11-04 08:30,20,50,,")
    sheet = Sheet(world, "/portfolio/energy/?day=2026-11-04&hours=8")
    sheet.type("NOKG70001", 0, "", "")
    sheet.type("NOKG70001", 1, 25, 50)
    assert sheet.save()
    found = [(start[11:16], mw) for start, mw in listed(world, "start", "mw")]
    assert found == [("06:30", "20"), ("06:45", "20"), ("07:15", "25")]


def test_a_price_is_judged_by_its_zones_recent_range(world, desk):
    desk.demand(mw=40)
    desk.bid()
    world.move(GATE)
    row = "{0},mFRR,{0},up,2026-11-05 08:00,2026-11-05 09:00,5,60,,\n"
    answer = world.store(desk.user, "capacity-bids", HEAD + row.format("NOKG70001") + row.format("NOKG70029"))
    (warning,) = answer["warnings"]  # NO1 has cleared above 12, and NO5 below 10
    assert "60.00 of NOKG70029. The recent range is" in warning["message"]


def test_a_copy_asks_before_it_leaves_out_a_group_that_can_no_longer_bid(world, desk):
    desk.bid()
    QualifiedVolume.objects.filter(group__code="NOKG70015", product="aFRR").update(valid_until=date(2026, 11, 5))
    browser, address = world.browser(desk.user), "/portfolio/capacity/copy/?day=2026-11-05"
    seen = {"seen": html.fromstring(browser.get(address).text).xpath("//input[@name='seen']/@value")[0]}
    asked = browser.post(address, seen)
    assert "NOKG70015-aFRR-up is left out" in asked.text and not Bid.objects.filter(day="2026-11-05")
    browser.post(address, seen | {"sure": html.fromstring(asked.text).xpath("//button[@name='sure']/@value")[0]})
    assert Bid.objects.filter(day="2026-11-05").count() == 12 - 2


def test_no_pages_queries_grow_with_the_number_of_groups(world):
    desk = Producer(world, groups=3)
    desk.day_ahead()
    browser = world.browser(desk.user)
    pages = [SHEET, "/portfolio/energy/?day=2026-11-04", "/portfolio/capacity/copy/?day=2026-11-05"]
    pages += ["/portfolio/cover/", "/portfolio/capacity/standing/", "/imports/capacity-bids/template/"]
    pages += ["/api/v1/station-groups/", "/api/v1/bids/?day=2026-11-04&product=aFRR", "/capacity/grid/?day=2026-11-04"]

    def count():
        desk.bid()
        counts = []
        for page in pages:
            with CaptureQueriesContext(connection) as queries:
                assert browser.get(page).status_code == 200
            counts.append(len(queries))
        return counts

    few = count()
    for plant in producer.PLANTS[1:8]:
        producer.add_plant(desk.party, plant, by=parties.staff(), at=world.now)
    desk.plants = producer.PLANTS[1:8]
    assert count() == few


TIMES = [f"{hour:02}:00" for hour in range(24)]
LINES = [
    SheetLine(kind, [f"{name}-up", code, name])
    for code, name in (("G1", "Ask"), ("G2", "Bre"))
    for kind in ("mw", "price")
]


@pytest.mark.parametrize(
    ("text", "top", "cells"),
    [
        ("1\t2\n3,5\t-", 2, [(2, 5, "1"), (2, 6, "2"), (3, 5, "3.5"), (3, 6, "0")]),
        ("Bre\t7\nask\t8\nSum\t15", 0, [(2, 5, "7"), (0, 5, "8")]),
        ("G2\t7", 1, [(3, 5, "7")]),
        (
            "\t\t08:00\t09:00\tSum\nBre\tMW\t1\t2\t3\n\tPris\t4\t5\t9",
            0,
            [(2, 8, "1"), (2, 9, "2"), (3, 8, "4"), (3, 9, "5")],
        ),
    ],
)
def test_a_paste_finds_its_plants_and_hours(text, top, cells):
    assert read_across(text, TIMES, LINES, top, 5).cells == cells


def test_a_paste_for_a_plant_that_is_not_there_or_for_an_hour_twice_is_refused():
    with pytest.raises(Refused, match="09:00 is given twice"):
        read_across("08-10\t09:00\n1\t2", TIMES, LINES, 0, 0)
    with pytest.raises(Refused, match="no free line for “Other"):
        read_across("Ask\t1\nOther\t2", TIMES, LINES, 0, 0)
