"""A party's record, staff's lists by party, and the monthly report."""

import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from django.test import Client
from django.urls import reverse

from markets.oversight.monitoring.queries import Span
from portal.models import Installation, Job
from portal.web.navigation import LINKS
from settlement.records import energy, needs
from settlement.records.models import Conduct, EnergyOffers, EnergyPrices, NeedDay, Recorded, Trade
from settlement.records.report import is_anonymous
from tests.capacity_tables import bid, place, want
from tests.markets.activation.market import Market
from tests.markets.staff_desk import SETTLED, read
from tests.settlement.test_today import figures
from tests.world import instant

FJELL, ELVE = "9999909919920", "9999909919937"


@pytest.fixture
def market(world):
    """Fjellkraft sells 40 MW at 8, offers 30 of them as energy, is ordered for 20 and delivers 15."""
    want(world, 40)
    place(world, bid("c", 40, 8))
    place(world, bid("rival", 40, "77.77"), user="elvekraft")
    market = Market(world)
    market.bid("e", 30, 70, "10:00", "11:00")
    market.bid("other", 10, 90, user="elvekraft")
    market.need(20)
    market.move("12:00")
    market.delivery(15)
    world.move(SETTLED)
    return market


def month(world, user="fjellkraft"):
    (row,) = world.browser(user).get("/standing/").context["months"]
    return row


def test_a_provider_sees_its_own_record_and_it_follows_a_correction(world, market):
    row = month(world)
    names = ("orders", "failed", "ordered_mwh", "delivered_percent", "heartbeats", "capacity_mwh", "shortfall_mwh")
    assert [row[name] for name in names] == [1, 0, 5, 75, 4, 40, 10]
    charged = [Decimal(line["amount"]) for line in world.report("fjellkraft") if line["amount"].startswith("-")]
    assert row["deductions_eur"] == -sum(charged) > 0
    own = read(world, "fjellkraft", "standing")
    assert "NOKG90901" in own and "fjellkraft@sandbox.example" in own and "NOKG90902" not in own
    assert "Record by month" in read(world, "staff", "party", world.party("fjellkraft").pk)
    assert month(world, "elvekraft")["orders"] == 0
    market.delivery(20)
    world.move("2026-11-06T02:00")
    assert month(world)["delivered_percent"] == 100

    # As for the days from before an upgrade.
    before = month(world)
    for model in (Conduct, EnergyOffers, EnergyPrices, NeedDay, Recorded, Trade):
        model.objects.all().delete()
    Job.objects.filter(duty="settlement.record").delete()
    world.move("2026-11-06T02:01")
    assert month(world) == before


def test_the_provider_without_which_the_need_is_not_met_is_pivotal(world, market):
    page = world.browser("staff").get("/monitoring/energy/").context
    expected = {"zone": "NO2", "quarters": 1, "demand": 20, "offered": 40, "imports": 0, "pivotal_percent": 100}
    assert page["zones"] == [expected]
    assert [row["pivotal_quarters"] for row in page["table"].data.data] == [1, 0]
    assert needs.mean_curve(page["choice"].span(), "NO2") == [(30, 30), (50, 10)]


def test_a_day_without_energy_bids_counts_against_what_is_prequalified(world, market):
    world.move("2026-11-06T02:00")
    first, *_others = energy.providers(Span(date(2026, 11, 4), date(2026, 11, 5), "mFRR", "up"))
    assert (first["offered"], first["qualified"]) == (30, 1000 * 48)


def test_energy_prices_have_a_history_that_follows_a_correction(world, market):
    page = "/market/price-history/energy/?zone=NO2&series="
    public = {"Mean, EUR/MWh": "70.00", "Median": "70.00", "Highest": "70.00"}
    assert figures(Client().get(f"{page}up")) == public
    own = figures(world.browser("fjellkraft").get(f"{page}up&price=60"))
    assert (own["Your acceptance rate"], own["Paid to you for each MW, EUR"]) == ("16.7 % 5 MWh", "17.50")
    assert "No price was set" in Client().get(f"{page}down").text
    assert figures(Client().get(f"{page}imbalance"))["Mean, EUR/MWh"] == "40.31"  # 95 quarters at 40, and one at 70
    market._store("staff", "day-ahead", "10:00", None, {"zone": "NO2", "price": 45})
    world.move("2026-11-06T02:00")
    assert figures(Client().get(f"{page}day-ahead"))["Highest"] == "45.00"


def test_staff_rank_providers_and_narrow_lists_to_one(world, market):
    def parties(path):
        table = world.browser("staff").get(path).context["table"]
        return list(dict.fromkeys(str(row.get_cell_value("party")).split()[0] for row in table.rows))

    # Four quarters of 30 MW at 70, and one of 10 MW at 90, over a day-ahead price of 40.
    offers = world.browser("staff").get("/monitoring/energy/").context["table"].data.data
    names = ("offered", "activated_share", "hhi", "margin", "zone_margin", "highest")
    assert [offers[0][name] for name in names] == [30, 100, 8580, 30, Decimal("31.54"), 30]
    assert offers[1]["dearest"] == market.row("other").pk
    assert parties("/monitoring/delivery/") == ["Fjellkraft", "Elvekraft"]
    for path in ("/monitoring/delivery/?", "/groups/?", "/capacity/bids/?day=2026-11-04&"):
        assert parties(f"{path}party={ELVE}") == ["Elvekraft"]
    assert parties(f"/activation/orders/?day=2026-11-04&party={FJELL}") == ["Fjellkraft"]
    assert parties(f"/activation/orders/?day=2026-11-04&party={ELVE}") == []
    assert "Elvekraft" not in read(world, "fjellkraft", "groups", query=f"?party={ELVE}")
    assert world.browser("staff").get("/groups/?party=nobody").status_code == 400


@pytest.mark.slow
def test_every_list_in_staffs_menu_takes_a_party(world, market):
    staff = world.browser("staff")
    lists = [url for link in LINKS if 'id="party-filter"' in staff.get(url := reverse(link.route)).text]
    assert "/groups/" in lists
    for url in lists:
        assert staff.get(f"{url}?day=2026-11-04&party={FJELL}").status_code == 200, url


def sheets(response):
    book = openpyxl.load_workbook(io.BytesIO(response.content))
    return {sheet.title: [row for row in sheet.iter_rows(values_only=True) if row[0] == "mFRR"] for sheet in book}


def test_the_monthly_report_and_its_public_form(world, market):
    address = "report/?month=2026-11&export="
    whole = sheets(world.browser("staff").get(f"/monitoring/{address}xlsx"))
    assert whole["Capacity auctions"] == [("mFRR", "up", "NO2", 40, 40, 0, 8, 8, 320)]
    assert whole["Concentration"] == [("mFRR", "up", "NO2", 80, 5000, 0, 2, 50)]
    assert whole["Volumes and cost"][0][:7] == ("mFRR", "up", 40, 320, 5, 350, 70)
    assert world.browser("fjellkraft").get(f"/monitoring/{address}pdf").status_code == 403
    assert "when the month is over" in Client().get(f"/market/{address}xlsx").text
    Installation.objects.update(market_time=instant("2026-12-01T02:00"))
    public = sheets(Client().get(f"/market/{address}xlsx"))
    assert "Providers" not in public and public["Capacity auctions"] == whole["Capacity auctions"]
    assert {*public["Concentration"][0][3:], *public["Volumes and cost"][0][4:]} == {None}
    page = Client().get("/market/report/")
    assert "Fjellkraft" not in page.text and "77.77" not in page.text
    assert {row[1] for row in page.context["report"].parts[1].rows} == {None}
    assert Client().get(f"/market/{address}pdf").content.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("shares", "told"), [([5, 5], False), ([5, 5, 0], False), ([81, 10, 9], False), ([80, 10, 10], True), ([], False)]
)
def test_a_sum_is_public_only_with_several_behind_it(shares, told):
    assert is_anonymous(shares) is told
