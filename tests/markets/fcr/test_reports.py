"""The daily report (4.4, 4.5) and the monthly invoice basis (6.1)."""

import csv
import re
from datetime import date
from html import unescape

import pytest
from django_scopes import scopes_disabled

from portal.calendar.clock import terms_for
from portal.rules.markettime import label
from settlement.closing.models import Basis
from settlement.disputes.models import Dispute
from settlement.models import Line
from settlement.sweden import rules
from tests.markets.fcr.market import DAY, FIRST_GATE, NIGHT, Market, bid
from tests.world import World


def choose(market, user, year, currency="SEK"):
    return market.world.browser(user).post("/fcr/monthly/currency/", {"year": year, "currency": currency})


def dispute(market, line):
    return market.world.browser("alv").post(
        f"/settlement/lines/{line.pk}/dispute/", {"ground": "error", "reason": "No"}
    )


@pytest.fixture
def sold(market):
    market.add_unit("alv", "north", zone="SE1")
    market.rate("2026-11-02", 11)
    market.rate("2026-11-03", 12)
    market.want(15)
    assert choose(market, "alv", 2026).status_code == 302
    market.offer("alv", bid("kr", 10, 100, currency="SEK"), bid("eur", 5, 20, zone="SE1"))
    market.world.move(FIRST_GATE)
    market.buy_back("alv", 1)
    market.world.move(NIGHT)
    return market


def test_the_day_has_each_products_amount_by_zone_and_in_total(sold):
    # SEK 100 at 11 is EUR 9.09, and the buy-back costs 20.
    report = sold.get("alv", f"fcr/daily/?day={DAY}")
    assert [(row["zone"], row["eur"]) for row in report["capacity"]] == [
        ("SE1", "100.00"),
        ("SE3", "70.90"),
        ("", "170.90"),
    ]
    code = sold.world.party("alv").code
    assert sold.get("staff-se", f"fcr/daily/?day={DAY}&party={code}") == report
    for route in ("fcr/daily/", "fcr/monthly/"):
        assert sold.world.api("berg").get(f"/api/v1/{route}?party={code}").status_code == 404
        assert sold.world.browser("berg").get(f"/{route}?party={code}").status_code == 404
    notices = sold.world.browser("alv").get("/notices/").text
    assert "comes to EUR 170.90. Any objection is due by 2026-11-05 12:00" in notices


def test_kronor_are_invoiced_as_bid_and_euros_at_the_rate_of_the_day_of_the_trade(sold):
    basis = sold.get("alv", "fcr/monthly/?month=2026-11")
    rows = [(row["zone"], row["kind"], row["amount"]) for row in basis["rows"]]
    assert rows == [("SE1", "capacity", "1100.00"), ("SE3", "buy-back", "-240.00"), ("SE3", "capacity", "1000.00")]
    assert (basis["currency"], basis["amount"], basis["eur"], basis["final"]) == ("SEK", "1860.00", "170.90", False)
    browser = sold.world.browser("alv")
    assert browser.get("/fcr/monthly/?month=2026-11&export=pdf").content.startswith(b"%PDF")
    assert browser.get("/fcr/monthly/?month=2026-13").status_code == 400


@pytest.mark.slow
def test_an_objection_is_due_at_noon_and_a_late_correction_goes_into_a_later_month(sold):
    first, second = Line.objects.filter(kind="capacity").order_by("zone")
    assert dispute(sold, first).status_code == 302
    sold.world.move("2026-11-05T12:00")
    assert "ran out at 2026-11-05 12:00 (FCR terms 4.5)" in dispute(sold, second).text
    sold.world.move("2026-12-14T02:00")
    final = sold.get("alv", "fcr/monthly/?month=2026-11")
    assert final["final"] and not Basis.objects.filter(part="capacity", party__country="SE")
    assert "at SEK 1\u202f860.00. Invoice it by 2026-12-31" in sold.world.browser("alv").get("/notices/").text
    answer = {"upheld": "yes", "text": "Agreed", "correction": "10"}
    sold.world.browser("staff-se").post(Dispute.objects.get().get_absolute_url(), answer)
    sold.world.move("2026-12-15T02:00")
    [row] = sold.get("alv", "fcr/monthly/?month=2026-12")["rows"]
    assert (row["day"], row["correction"], row["amount"]) == (DAY, True, "120.00")
    assert sold.get("alv", "fcr/monthly/?month=2026-11") == final
    assert "had to be chosen by 2026-12-01" in choose(sold, "alv", 2027, "EUR").text


@pytest.mark.parametrize("user", ["alv", "staff-se"])
def test_no_link_leads_to_a_fault_or_into_norways_markets(sold, user):
    browser, seen, broken = sold.world.browser(user), set(), []
    waiting = ["/", f"/obligations/?day={DAY}", f"/fcr/bids/?day={DAY}", f"/fcr/realtime/?day={DAY}"]
    for link in waiting:
        if (kind := re.sub(r"\d+", "", link.partition("?")[0])) not in seen:
            seen.add(kind)
            response = browser.get(link, follow=True)
            broken += [link] * (response.status_code != 200)
            if "html" in response["Content-Type"]:
                waiting += map(unescape, re.findall(r'<a [^>]*href="(/(?!api/|developers)[^"#]*)"', response.text))
    assert broken == []
    assert {"/fcr/buy-backs//", "/settlement/lines//"} <= seen
    assert "collateral" not in browser.get("/notices/").text


def test_a_change_of_currency_waits_for_the_new_year(sold):
    assert choose(sold, "alv", 2026, "EUR").status_code == 400
    assert choose(sold, "alv", 2027, "EUR").status_code == 302
    months = ("2025-12", "2026-12", "2027-01", "2028-01")
    assert [sold.get("alv", f"fcr/monthly/?month={month}")["currency"] for month in months] == [
        "EUR",
        "SEK",
        "EUR",
        "EUR",
    ]


@pytest.mark.parametrize(
    ("day", "deadline"),
    [
        ("2026-11-06", "2026-11-09"),
        ("2026-12-23", "2026-12-28"),
        ("2027-01-05", "2027-01-07"),
        ("2026-06-18", "2026-06-22"),
    ],
)
def test_the_next_working_day_is_swedens(day, deadline):
    day = date.fromisoformat(day)
    assert label(rules.objection_deadline(day, terms_for(day))) == f"{deadline} 12:00"


@pytest.mark.django_db
@scopes_disabled()
def test_on_the_25_hour_day_bids_follow_the_clock_and_reports_standard_time():
    market, day = Market(World("2026-10-23T09:00")), "2026-10-25"
    market.want(1, (0, 4), day=day)
    market.offer("alv", bid("a", 1, 10, (0, 4), day=day))
    market.plan("alv", 1, (0, 1), day=day)
    market.world.move("2026-10-26T02:00")
    report = market.get("alv", f"fcr/daily/?day={day}")
    assert (report["capacity"][0]["eur"], len(report["frequency"])) == ("50.00", 100)
    assert report["frequency"][0]["start"] == "2026-10-24T23:00+01:00"
    export = market.world.browser("alv").get(f"/fcr/daily/?day={day}&part=energy&export=csv").getvalue().decode()
    assert [row["start"] for row in csv.DictReader(export.splitlines())] == ["2026-10-25T00:00+01:00"]
