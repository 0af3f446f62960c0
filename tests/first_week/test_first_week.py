"""From `likevekt init` to a week's invoices, by the steps of docs/operating.md. Nothing here is a sandbox."""

import json
from datetime import date, timedelta
from decimal import Decimal as D
from functools import partial
from uuid import uuid4

import pytest

from benchmarks.response_document import write_response
from markets.documents.rules.reading import read_document
from sandbox.parties import gln
from tests.faults.cluster import until
from tests.first_week.site import Person, Site
from tests.markets.documents.software import parsed, texts
from tests.outside import SHARED, needs_shared

pytestmark = [pytest.mark.slow, pytest.mark.worker, needs_shared]

DAY = timedelta(days=1)
MONDAY, SUNDAY = date(2025, 10, 20), date(2025, 10, 26)  # which has 25 hours
PRICES = SHARED / "real/day-ahead/nordpool-no1-2025-10-26"
BSPS, BRPS = [gln(n) for n in range(60)], [gln(n) for n in range(100, 200)]
BIDS = [(20, 4, 20, 50), (20, 6, 10, 70)]  # of the first two BSPs: capacity in MW and EUR, then energy


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "logs", "2025-10-17T12:00")
    site.environment["LIKEVEKT_EDITION_2026"] = "2025-10-01"  # today's terms, in a week that we have prices for
    try:
        site.make_database()
        site.start("redis")
        yield site
    finally:
        site.remove()


def move_in(site):
    site.command("init", "--tso=Example Grid", "--code=10X1001A1001A38Y", "--user=chief", "--email=chief@example.org")
    site.start("web-a", "worker-a")
    staff = Person(site)
    until(lambda: staff.browser.get(site.url + "/healthz").ok, "the portal")
    staff.sign_in_as_staff("chief")
    staff.make_token()
    staff.submit("/organisation/change/", phone="+47 22 00 00 00", email="desk@example.org")
    staff.submit("/moving-in/first-day/", day=MONDAY)
    staff.send(
        "parties",
        "code,name,bsp_since,brp_since,admin_email",
        *(f"{code},Eksempelkraft {n} AS,2020-01-01,,bsp{n}@example.org" for n, code in enumerate(BSPS)),
        *(f"{code},Eksempelstrøm {n} AS,,2020-01-01,brp{n}@example.org" for n, code in enumerate(BRPS)),
    )
    staff.send(
        "station-groups",
        "code,name,party,zone,kind,technology,product,direction,mw,valid_from,brp",
        *(
            f"NOKG{n:05},Foss {n},{bsp},NO1,production,hydro,mFRR,up,40,2024-06-01,{BRPS[n]}"
            for n, bsp in enumerate(BSPS)
        ),
    )
    staff.send("collateral", "party,reference,form,amount", *(f"{brp},G-1,guarantee,1000000" for brp in BRPS))
    retailers = (f"{brp},Retailer {n},Area {n},NO1,consumption,{MONDAY}" for n, brp in enumerate(BRPS))
    staff.send("structure", "brp,retailer,grid_area,zone,type,valid_from", *retailers)
    staff.submit("/settings/imbalance.fee.week/", value="30", valid_from=MONDAY)
    staff.submit("/settings/invoice.nok_per_eur/", value="11.7", valid_from=MONDAY)
    staff.submit("/invoices/details/", number="999000002", iban="NO9386011117947")
    page = staff.open("/moving-in/invitations/")
    staff.submit(page, invitation=page.xpath("//input[@name='invitation']/@value"))
    providers = [Person(site) for _ in BIDS]
    for n, provider in enumerate(providers):
        provider.accept_invitation(f"bsp{n}")
        provider.make_token()
    return staff, providers


class Week:
    def __init__(self, site, staff, providers):
        self.site, self.staff, self.providers = site, staff, providers
        self.results = [[] for _ in providers]

    def steps(self, day):
        yield f"{day - DAY}T06:00", partial(self.capacity, day)
        yield f"{day - DAY}T07:30", None
        yield f"{day - DAY}T13:00", partial(self.energy, day)
        # A heartbeat and a selection for each quarter from 10:00 to 11:00.
        for clock in ("09:45", "09:52:30", "10:00", "10:07:30", "10:15", "10:22:30", "10:30", "10:37:30"):
            yield f"{day}T{clock}", self.answer
        yield f"{day + DAY}T06:00", partial(self.measure, day)

    def capacity(self, day):
        hour = f"{day}T10:00,{day}T11:00"
        self.staff.send("demand", "product,zone,direction,start,end,mw", f"mFRR,NO1,up,{hour},30")
        self.staff.send("borders", "from,to,start,end,ntc,atc,cost", f"NO1,SE3,{day},{day + DAY},0,0,0")
        for n, (mw, price, *_energy) in enumerate(BIDS):
            row = f"c,mFRR,NOKG{n:05},up,{hour},{mw},1,{price}"
            self.providers[n].send("capacity-bids", "id,product,station_group,direction,start,end,mw,min_mw,price", row)

    def energy(self, day):
        staff, whole = self.staff, f"{day},{day + DAY}"
        if day == SUNDAY:  # on which the BRPs forget to buy
            staff.call("POST", "/api/v1/imports/day-ahead/", PRICES.with_suffix(".csv").read_bytes())
        else:
            staff.send("day-ahead", "zone,start,end,price", f"NO1,{whole},40")
            trades = (f"{brp},NO1,exchange,buy,{whole},4" for brp in BRPS)
            staff.send("trades", "brp,zone,counterparty,side,start,end,mw", *trades)
        needs = f"NO1,{day},{day}T10:00,0", f"NO1,{day}T10:00,{day}T10:15,12", f"NO1,{day}T10:15,{day + DAY},0"
        staff.send("need", "zone,start,end,mw", *needs)
        for n, (*_capacity, mw, price) in enumerate(BIDS):
            row = f"e,mFRR,NOKG{n:05},up,{day}T10:00,{day}T11:00,{mw},{price}"
            self.providers[n].send("energy-bids", "id,product,station_group,direction,start,end,mw,price", row)

    def answer(self):
        for provider, results in zip(self.providers, self.results, strict=True):
            while (got := provider.call("GET", "/api/v1/documents/next/")).content:
                if texts(root := parsed(got.content), "type") == ["A39"]:
                    response = write_response(got.content, id=str(uuid4()), at=self.site.now, refused={})
                    verdict = provider.call("POST", "/api/v1/documents/", response, "application/xml")
                    assert read_document(verdict.content).accepted, verdict.text
                else:
                    results += map(D, texts(root, "TimeSeries/Period/Point/quantity"))
                provider.call("DELETE", got.headers["Content-Location"])

    def measure(self, day):
        row = f"NOKG00000,mFRR,up,{day}T10:00,{day}T10:15,12"
        self.staff.send("delivery", "station_group,product,direction,start,end,mw", row)
        used = (f"{brp},NO1,consumption,{day},{day + DAY},{100 if day == SUNDAY else 96}" for brp in BRPS)
        made = (f"{brp},NO1,production,{day},{day + DAY},0" for brp in BRPS[: len(BSPS)])
        self.staff.send("metering", "brp,zone,type,start,end,mwh", *used, *made)


def test_a_tso_moves_in_and_runs_a_week_to_its_invoices(site):
    staff, providers = move_in(site)
    week, plan = Week(site, staff, providers), {}
    for when, action in (step for n in range(7) for step in week.steps(MONDAY + n * DAY)):
        plan.setdefault(when, []).extend(filter(None, [action]))
    for when, actions in sorted(plan.items()):
        site.pass_time(when)
        for action in actions:
            action()
        if when == "2025-10-25T13:00":
            assert {feed["state"] for feed in staff.listed("/api/v1/feeds/")} == {"ok"}
            assert staff.call("GET", "/healthz").json()["status"] == "ok"
    assert [sorted(results) for results in week.results] == [[12] * 7 + [20] * 7, [10] * 7]
    assert staff.call("GET", "/healthz").json()["feeds"] == "late"  # nothing has come for Monday
    for nights in range(2, 16):  # to Monday 10 November
        site.pass_time(f"{SUNDAY + nights * DAY}T01:00")

    until(lambda: staff.listed("/api/v1/invoices/"), "the invoices")
    invoices = {one["party"]: one for one in staff.listed("/api/v1/invoices/") if one["week"] == "2025-W43"}
    assert set(invoices) == {*BSPS[:2], *BRPS}
    # Each day 20 and 10 MW of capacity at the marginal 6, and 3 MWh of energy at 50.
    assert [D(invoices[bsp]["net"]) for bsp in BSPS[:2]] == [-7 * (120 + 150), -7 * 60]
    # 1 MWh short in each of Sunday's quarters: at the day-ahead price, but at 50 in the regulated one. And the fee.
    real = {row["start"]: D(row["price"]) for row in json.loads(PRICES.with_suffix(".expected.json").read_text())}
    assert {D(invoices[brp]["net"]) for brp in BRPS[1:]} == {sum((real | {"2025-10-26T09:00:00Z": 50}).values()) + 30}
    [own] = providers[0].listed("/api/v1/invoices/")
    assert D(own["total"]) == D("-2362.50") and providers[0].call("GET", own["pdf"]).content.startswith(b"%PDF")
    site.command("audit", "2025-W43")
    metrics = staff.call("GET", "/api/v1/metrics/").text.splitlines()
    troubled = [line for line in metrics if line.startswith("likevekt_jobs_") and not line.endswith(" 0.0")]
    assert troubled == ['likevekt_jobs_missed{duty="cover-warning"} 14.0']  # the clock jumps over the evenings
