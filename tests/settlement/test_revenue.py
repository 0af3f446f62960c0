"""Revenue over a range, the provider's own figures beside it, and disputing many lines."""

import csv
import io
from datetime import date

import pytest
from lxml import html

from markets.rules.charges import ONE, Behind, Charge, Item, Kind
from portal.models import Notice
from portal.rules.days import Days
from qualification.models import StationGroup
from settlement import runs
from settlement.disputes.models import Dispute
from settlement.models import Line
from tests.world import instant

GROUP, NEW = "NOKG90901", "/disputes/new/"


def earn(market, start, eur, *, group=GROUP, kind="capacity", user="fjellkraft"):
    charge = Charge(Kind(kind), ONE if eur > 0 else -ONE, abs(eur) * ONE, ONE, "43(1)")
    behind = Behind(StationGroup.objects.get(code=group).pk, "b1") if group else Behind()
    item = Item(market.world.party(user).pk, instant(start), "NO2", "mFRR", "up", charge, behind=behind)
    market.set(start[:10], f"{start} {kind} {user}", item)
    runs.settle(day=date.fromisoformat(start[:10]), at=market.world.now)


@pytest.fixture
def earned(world, market):
    StationGroup.objects.filter(code=GROUP).update(name="Storfoss")
    for start, eur in {"2026-09-30": 1, "2026-10-01": 10, "2026-10-31": 100, "2026-11-01": 1000}.items():
        earn(market, f"{start}T10:00", eur)
    earn(market, "2026-11-01T10:15", -40, kind="shortfall", group=None)
    earn(market, "2026-11-01T10:00", 7777, group="NOKG90902", user="elvekraft")
    return world.browser("fjellkraft")


def revenue(client, first, last, more=""):
    response = client.get(f"/settlement/revenue/?from={first}&to={last}&export=csv{more}")
    rows = csv.DictReader(io.StringIO(response.getvalue().decode()))
    return [(row["name"], row["kind"], row["amount"], row["amount_before"]) for row in rows]


def test_the_period_before_is_as_many_days_or_as_many_whole_months():
    assert Days(date(2027, 3, 1), date(2027, 3, 31)).before == Days(date(2027, 2, 1), date(2027, 2, 28))
    assert Days(date(2027, 3, 2), date(2027, 3, 4)).before == Days(date(2027, 2, 27), date(2027, 3, 1))


def test_any_range_adds_its_days_once_and_follows_a_new_run(earned, market):
    assert revenue(earned, "2026-10-01", "2026-10-31") == [("Storfoss", "capacity", "110.00", "1.00")]
    assert revenue(earned, "2026-10-02", "2026-10-31") == [("Storfoss", "capacity", "100.00", "11.00")]
    whole = [("", "shortfall", "-40.00", ""), ("Storfoss", "capacity", "1111.00", "")]
    assert revenue(earned, "2026-09-30", "2026-11-01") == revenue(earned, "2026-01-01", "2026-12-31") == whole
    earn(market, "2026-10-31T10:00", 60)
    assert revenue(earned, "2026-10-01", "2026-10-31") == [("Storfoss", "capacity", "70.00", "1.00")]
    assert revenue(earned, "2026-11-01", "2026-11-01", "&station_group=-") == [("", "shortfall", "-40.00", "0.00")]
    assert earned.get("/settlement/revenue/?from=2026-11-02&to=2026-11-01").status_code == 400
    assert earned.get("/settlement/revenue/?station_group=NOKG90902").status_code == 400


def test_an_amount_opens_the_lines_that_add_up_to_it(earned):
    page = html.fromstring(earned.get("/settlement/revenue/?from=2026-10-01&to=2026-11-01").text)
    (row,) = page.xpath("//tbody/tr[th[contains(., 'Storfoss')]]")
    lines = earned.get(row.xpath("td/a/@href")[0])
    assert "EUR 1\u202f110.00" in lines.text and "3 rows" in lines.text and "Dispute all 3 lines" in lines.text


def compared(client, text, **more):
    response = client.post("/settlement/revenue/compare/", {"text": text, **more})
    page = html.fromstring(response.text)
    if response.status_code != 200:
        return " ".join(page.xpath("//*[@class='error-summary']//li/text()"))
    return [[" ".join(cell.text_content().split()) for cell in row[1:]] for row in page.xpath("//tbody/tr")]


def test_a_table_is_compared_as_finely_as_its_columns_allow(earned):
    norwegian = "Dato;Kraftverk;Beløp\n31.10.2026;storfoss;100,00\n01.11.2026;Storfoss;1 012,50\n02.11.2026;Storfoss;5"
    assert compared(earned, norwegian) == [["2026-11-01", f"Storfoss {GROUP}", "1 012.50", "1 000.00", "-12.50"]]
    assert compared(earned, norwegian, tolerance="12,50") == []
    assert compared(earned, "Dato,Tid,kind,amount\n2026-11-01,10:00,capacity,1000\n2026-11-01,11:00,energy,3") == [
        ["2026-11-01 10:00", "Shortfall", "Not in your table", "-40.00", "-40.00"],
        ["2026-11-01 11:00", "Energy", "3.00", "No line", "-3.00"],
    ]
    assert compared(earned, earned.get("/api/v1/settlement/weeks/2026-W44.csv").getvalue().decode()) == []
    assert "Row 2, station_group: “NOKG90902” is not" in compared(earned, "day,group,amount\n2026-11-01,NOKG90902,1")
    assert "needs a column day or start" in compared(earned, "zone,amount\nNO2,1")


def test_many_lines_are_disputed_at_once_or_not_at_all_and_answered_together(world, earned):
    own = list(Line.objects.filter(party=world.party("fjellkraft")).order_by("pk").values_list("pk", flat=True))
    why = {"ground": "error", "reason": "Wrong price"}
    assert "5 lines, of EUR 1\u202f071.00" in earned.post(NEW, {"all": " ".join(map(str, own))}).text
    assert earned.post(NEW, {"lines": [own[0], Line.objects.get(amount=7777).pk], **why}).status_code == 400
    assert earned.post(NEW, {"lines": own[:3], **why}).status_code == 302
    assert "Row 2: This line already has an open dispute" in earned.post(NEW, {"lines": [own[3], own[0]], **why}).text
    assert Dispute.objects.count() == 3
    assert Notice.objects.get(kind="dispute").args["count"] == "3"

    staff, url = world.browser("staff"), Dispute.objects.earliest("pk").get_absolute_url()
    answer = {"upheld": "yes", "text": "The price is mended", "others": "on"}
    assert "Answer this dispute alone" in staff.post(url, answer | {"correction": "5"}).text
    assert staff.post(url, answer).status_code == 302
    assert list(Dispute.objects.values_list("state", flat=True)) == ["upheld"] * 3


def test_a_bid_that_is_named_like_a_dispute_is_not_taken_for_its_correction(world, market):
    market.put("first", "2026-11-02T10:00", "1", "10")
    world.move("2026-11-03T02:00")
    ids = []
    for source in ("first", None):
        if source is None:
            market.put(source := f"dispute {ids[0]}", "2026-11-02T11:00", "1", "20")
            world.move("2026-11-04T02:00")
        line = Line.objects.get(source=source, origin="")
        world.browser("fjellkraft").post(NEW, {"lines": line.pk, "ground": "error", "reason": "Too low"})
        ids.append((dispute := Dispute.objects.get(line=line)).pk)
        world.browser("staff").post(dispute.get_absolute_url(), {"upheld": "yes", "text": "Yes", "correction": "5"})
    world.move("2026-11-05T02:00")
    assert sum(Line.objects.filter(until=None).values_list("amount", flat=True)) == 10 + 5 + 20 + 5
