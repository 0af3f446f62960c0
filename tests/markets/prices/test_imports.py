from decimal import Decimal

from markets.prices.models import Border, DayAheadPrice

PRICES = "zone,start,end,price\nNO2,2026-11-04T10:00,2026-11-04T11:00,{}"


def test_a_later_import_replaces_the_same_quarters(world):
    world.store("staff", "day-ahead", PRICES.format("40.10"))
    world.store("staff", "day-ahead", PRICES.format("-0.01").replace("T11:00", "T10:15"))
    assert list(DayAheadPrice.objects.order_by("start").values_list("price", flat=True)) == [
        Decimal(price) for price in ("-0.01", "40.10", "40.10", "40.10")
    ]
    assert "40.10" in world.browser("fjellkraft").get("/market/day-ahead/?day=2026-11-04").text


def test_staff_set_a_border_by_form_and_it_is_public(world, client):
    form = {"origin": "NO2", "to": "NO2", "start": "2026-11-04T00:00", "end": "2026-11-05T00:00"}
    form |= {"ntc": "3 500", "atc": "400", "cost": "0,10"}
    staff = world.browser("staff")
    assert "two different zones" in staff.post("/market/borders/set/", form).text
    assert staff.post("/market/borders/set/", form | {"to": "NO1"}).status_code == 302
    assert Border.objects.count() == 96
    (row,) = client.get("/market/borders/?day=2026-11-04&export=csv").getvalue().decode().splitlines()[1:]
    assert [Decimal(cell) for cell in row.split(",")[4:]] == [3500, 400, Decimal("0.1")]
