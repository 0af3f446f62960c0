"""Ordering, continuing, classifying and correcting mFRR-D, and what is reported of it (Art. 15, 79-85)."""

import io
from datetime import date
from decimal import Decimal as D
from pathlib import Path

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied
from django.test import Client
from pypdf import PdfReader

from markets.activation import heartbeats, interventions, published
from markets.activation.energy import delivered
from markets.activation.models import Heartbeat, Order
from markets.activation.orders import manual
from markets.disturbance.delivery import activations, corrections
from markets.disturbance.models import Correction
from markets.documents.models import Message
from portal.rules.markettime import Week
from qualification.models import StationGroup
from tests.markets.activation.market import at, period
from tests.markets.disturbance.month import WHY, refusals
from tests.markets.documents.software import Software, parsed, texts
from tests.settlement.imbalance.conftest import produce_nothing

DAY = "2026-11-04"


def blocks(orders):
    return [(order.bid.ref, order.mw, order.start, order.end) for order in orders]


def adjusted(month):
    mine = month.world.party("fjellkraft").pk
    return [row.mwh for row in published.adjustments(date.fromisoformat(DAY)) if row.brp_id == mine]


def test_each_bid_starts_after_its_own_activation_time_and_is_paid_as_bid(month):
    month.energy("slow", 12, 200, activation_time=12)
    month.energy("usual", 12, 300)
    month.energy("brief", 24, 400, user="elvekraft", direct="no", min_mw=12)
    month.energy("dear", 12, 500, user="elvekraft")
    assert blocks(month.call(30, "10:05")) == [
        ("slow", 12, at("10:17"), at("10:45")),
        ("usual", 12, at("10:10"), at("10:30")),
        ("brief", 12, at("10:10"), at("10:15")),
    ]
    assert adjusted(month) == [1, D("5.6"), 3]
    month.settle(DAY)
    assert sorted(month.lines("energy")) == [
        ("11-04T09:00", 1, 300, 1, 300, "79(2)"),
        ("11-04T09:15", D("2.6"), 200, 1, 520, "79(2)"),
        ("11-04T09:15", 3, 300, 1, 900, "79(2)"),
        ("11-04T09:30", 3, 200, 1, 600, "79(2)"),
    ]


def test_orders_need_their_reasons_and_leave_together_or_not_at_all(month):
    month.energy("cheap", 20, 200)
    month.energy("dear", 20, 300, user="elvekraft", min_mw=10)
    month.jump("10:00")
    cheap, dear = (choice.step.key for choice in activations.merit_order("NO2", "up", at("10:00")))

    def order(volumes, **changes):
        usual = {"zone": "NO2", "direction": "up", "purpose": "system", **WHY, **month.staff}
        return refusals(activations.activate, volumes={key: D(mw) for key, mw in volumes.items()}, **usual | changes)

    assert order({cheap: 20}, background="", justification=" ") == [("80(8)", "background"), ("80(8)", "justification")]
    assert order({cheap: 20, dear: 5}) == [("80(1)", f"mw-{dear}")]
    assert order({cheap: 20, "gone": 5}) == [("79(1)", "")]
    assert order({dear: 10}) == [("79(3)", "departure")]
    with pytest.raises(PermissionDenied):
        order({cheap: 20}, by=month.world.actor("fjellkraft"))
    assert not Order.objects.exists()
    assert order({dear: 10}, departure="The cheaper bid lies north of the fault") == []
    sent = Order.objects.get()
    assert not sent.in_merit_order
    assert "north of the fault" in month.world.browser("staff").get(sent.get_absolute_url()).text
    assert "north of the fault" not in month.world.browser("elvekraft").get(sent.get_absolute_url()).text
    assert "north of the fault" not in month.world.browser("elvekraft").get("/mfrr-d/activations/").text


def test_a_bid_from_a_document_is_ordered_by_a_document_and_needs_its_heartbeat(month):
    document = (Path(__file__).parents[1] / "documents/client/10_mfrr_d.xml").read_bytes()
    month.prices({"NO2": 40}, date.fromisoformat(DAY))
    month.jump("2026-11-03T15:00")
    month.autopilot(heartbeats=False, orders=False)
    api = month.world.api("fjellkraft")
    assert b"<code>A01</code>" in api.post("/api/v1/documents/", document, "application/xml").content
    month.jump("17:44")
    month.move("17:46")
    (choice,) = activations.merit_order("NO2", "up", month.world.now)
    assert choice.barred == ""  # it can be answered until 17:52:30
    (choice,) = activations.merit_order("NO2", "up", at("17:53"))
    assert choice.barred == "Unavailable, since the heartbeat was not answered (Art. 81(4))"
    heartbeats.answer(heartbeat=Heartbeat.objects.get(), **month.acting("fjellkraft"))
    (order,) = month.call(10, "17:46")  # it is indivisible, and takes 15 minutes
    assert (order.mw, order.start, order.end) == (40, at("18:01"), at("18:30"))
    sent = bytes(Message.objects.filter(party=order.party).order_by("pk").last().body)
    assert b"<code>Z74</code>" in sent
    assert b"<start>2026-11-04T17:01Z</start>" in sent
    month.move("17:49")
    assert any("did not answer" in text and "Art. 75(1)(b)" in text for text in month.told("fjellkraft"))


def test_an_activation_continues_without_a_break_within_the_bids_duration(month):
    month.energy("d", 12, 300, end="12:00", max_duration=60)
    (first,) = month.call(12, "10:00")
    month.jump("10:22:31")
    assert refusals(activations.prolong, order=first, **month.staff) == [("80(6)(b)", "")]
    month.jump("10:22:30")
    second = activations.prolong(order=first, **month.staff)
    assert blocks([second]) == [("d", 12, at("10:30"), at("11:00"))]
    assert activations.classification_of(second).justification == WHY["justification"]
    assert refusals(activations.prolong, order=first, **month.staff) == [("80(6)(b)", "")]
    month.jump("10:50")
    assert refusals(activations.prolong, order=second, **month.staff) == [("78(10)", "")]
    assert adjusted(month) == [2, 3, 3, 3]
    # The plant never stopped in between, so no minute can be claimed twice.
    times = {"start": first.start, "end": at("10:35"), "reason": "Slow"}
    assert refusals(corrections.correct, order=first, **times, **month.acting("fjellkraft")) == [("85(5)", "end")]


def test_only_balancing_sets_the_imbalance_price_and_a_new_class_settles_the_day_again(month):
    month.energy("d", 12, 300)
    (order,) = month.call(12, "10:00", "system")
    produce_nothing(month.world, date(2026, 11, 4))
    month.settle(DAY)

    def imbalance():
        rows = [row for row in month.world.report("fjellkraft") if row["kind"] == "imbalance"]
        return [(D(row["quantity"]), D(row["price"])) for row in rows]

    assert imbalance() == [(-2, 40), (-3, 40)]  # nothing was produced, so the BRP is short by its adjustment
    assert refusals(activations.classify, order=order, purpose="balancing", justification="", **month.staff)
    activations.classify(order=order, purpose="balancing", justification="The whole system was short", **month.staff)
    month.move("2026-11-06T02:00")
    assert imbalance() == [(-2, 300), (-3, 300)]
    assert [row.purpose for row in order.classifications.order_by("pk")] == ["system", "balancing"]


def test_start_and_stop_are_corrected_within_the_longest_activation_and_deactivation_time(month):
    month.oblige(12, 2, "10:00")
    month.energy("d", 12, 300)
    (order,) = month.call(12, "09:57")  # from 10:02 to 10:30

    def correct(start, end, user="fjellkraft"):
        body = {"start": f"{DAY}T{start}", "end": f"{DAY}T{end}", "reason": "By the plant's log"}
        response = month.world.api(user).post(f"/api/v1/mfrr-d/activations/{order.pk}/times/", body, "application/json")
        return (
            [error["article"] for error in response.json()["errors"]]
            if response.status_code == 400
            else response.status_code
        )

    assert correct("10:00", "10:30") == ["85(4)"]  # it is still running
    month.settle(DAY)
    assert correct("10:00", "10:30", "elvekraft") == 404
    assert correct("09:56", "10:46") == correct("10:13", "10:29") == ["85(4)", "85(5)"]
    assert correct("10:12", "10:45") == correct("09:58", "10:35") == 204
    assert correct("09:58", "10:46") == ["85(5)"]  # a correction does not move the limits
    assert list(Correction.objects.order_by("pk").values_list("state", flat=True)) == ["replaced", "waiting"]
    assert "from 10:02:00–10:30:00 to 09:58:00–10:35:00" in month.told("staff")[-2]
    corrections.decide(correction=corrections.waiting().get(), approve=True, reason="The log agrees", **month.staff)
    month.move("2026-11-06T02:00")
    assert [line[1] for line in month.lines("energy")] == adjusted(month) == [D("0.4"), 3, 3, 1]
    assert month.lines("clawback") == []
    month.jump("2026-11-18T00:00")
    assert correct("10:00", "10:30") == ["85(6)"]


def test_the_regulator_gets_every_activation_and_the_public_only_totals(month):
    month.energy("=cheap", 12, 200)
    month.energy("dear", 12, 300, user="elvekraft")
    month.call(18, "10:00")
    month.measure(9)
    month.jump("10:20")
    assert Client().get(f"/api/v1/public/mfrr-d/activated/?day={DAY}").json()["results"] == [
        {"start": f"{DAY}T09:00:00Z", "zone": "NO2", "direction": "up", "balancing_mwh": "3", "system_mwh": "0"}
    ]
    (own,) = month.world.api("elvekraft").get(f"/api/v1/mfrr-d/activations/?day={DAY}").json()["results"]
    assert (own["bid"], own["mwh"], own["amount"]) == ("dear", "2.5", "750")

    month.jump("2027-01-01T07:59")
    month.move("2027-01-01T08:00")
    assert "overview of mFRR-D in 2026-Q4. Activations: 2." in month.told("staff")[-1]
    staff, route = month.world.browser("staff"), "/mfrr-d/activations/overview/"
    book = openpyxl.load_workbook(io.BytesIO(staff.get(f"{route}2026-Q4.xlsx").content))
    header, first, _second = book["Activations"].values
    wanted = {"Bid": "=cheap", "Undelivered, MW": 3, "MWh": 5, "Paid, EUR": 1000, "Class": "Balancing"}
    wanted |= {"Background": WHY["background"], "Reason for the class": WHY["justification"]}
    assert wanted.items() <= dict(zip(header, first, strict=True)).items()
    assert list(book["Totals"].values)[-1] == ("NO2", "up", "Balancing", 2, 1, 7.5, 1750)
    norwegian = staff.get(f"{route}2026-Q4.xlsx", headers={"Accept-Language": "no"}).content
    assert all("opp" in list(sheet.values)[-1] for sheet in openpyxl.load_workbook(io.BytesIO(norwegian)))

    def printed(period):
        return "".join(
            page.extract_text() for page in PdfReader(io.BytesIO(staff.get(f"{route}{period}.pdf").content)).pages
        )

    assert printed("2026-Q4").count(WHY["justification"]) == 2
    assert "was not activated" in printed("2026-Q3")
    assert staff.get(f"{route}2026-Q5.pdf").status_code == 400


def test_an_order_runs_to_its_stop(month):
    month.energy("d", 12, 300)
    (order,) = month.call(12, "10:00")
    month.jump("10:10")
    assert refusals(manual.deactivate, order=order, reason="Over", **month.staff) == [("80(4)(b)", "")]
    assert "Deactivate early" not in month.world.browser("staff").get(order.get_absolute_url()).text
    assert adjusted(month) == [2, 3]  # 12 MW from 10:05 to 10:30


def test_a_provider_that_misses_its_heartbeat_is_still_ordered_by_telephone_and_paid(month):
    month.oblige(20, 4, "10:00")
    month.energy("d", 20, 300)
    Heartbeat.objects.create(party=month.world.party("fjellkraft"), quarter=at("10:00"), sent_at=at("09:45"))
    month.jump("10:02")
    staff, route = month.world.browser("staff"), f"/activation/control/bids/{month.row('d').pk}/"
    form = {"how": "mFRR-D", "mw": 12, "purpose": "system", "reason": "A cable tripped"}
    assert "Art. 80(8)" in staff.get(route).text
    staff.post(route, form)
    assert not Order.objects.exists()
    assert staff.post(route, form | {"telephoned_at": f"{DAY}T10:00"}).status_code == 302
    month.settle(DAY)
    assert [line[4] for line in month.lines("energy")] == [600, 900]  # 12 MW × 10 and 15 minutes × EUR 300
    assert month.lines("shortfall") == [("11-04T09:00", -2, 4, 2, -16, "57(1)")]  # the 8 MW that were not ordered


@pytest.mark.parametrize(
    ("also_mfrr", "missed", "week"), [(False, "81(4)", "81(3)"), (True, "68(4), 81(4)", "68(3), 81(3)")]
)
def test_a_missed_heartbeat_cites_the_articles_of_the_products_that_were_bid(month, also_mfrr, missed, week):
    month.energy("d", 12, 300)
    if also_mfrr:
        month.bid("m", 12, 300)
    beat = Heartbeat.objects.create(party=month.world.party("fjellkraft"), quarter=at("10:00"), sent_at=at("09:45"))
    month.jump("10:00")
    assert refusals(heartbeats.answer, heartbeat=beat, **month.acting("fjellkraft")) == [(missed, "")]
    heartbeats.tell_missed(quarter=at("10:00"), at=at("10:00"))
    heartbeats.report_week(week=Week.parse("2026-W45"), at=at("2026-11-09T00:00"))
    assert [text.partition("(Art. ")[2][:-1] for text in month.told("fjellkraft")[-2:]] == [missed, week]


def test_a_suspended_bid_is_paid_the_day_ahead_price(month):
    month.energy("d", 12, 9000)
    where = {"group": StationGroup.objects.get(code="NOKG90901"), "period": period("10:00", "11:00")}
    interventions.mark(kind="suspended", reason="Far above its cost", **where, **month.staff)
    assert month.told("fjellkraft")[-1].endswith("(Art. 79(7))")
    month.call(12, "10:00")
    month.settle(DAY)
    assert month.lines("energy") == [("11-04T09:00", 2, 40, 1, 80, "79(7)"), ("11-04T09:15", 3, 40, 1, 120, "79(7)")]


def test_the_provider_is_told_what_was_activated_after_each_quarter(month):
    month.energy("d", 12, 300)
    month.call(12, "10:00")
    month.move("10:30")
    results = [parsed(document) for document in Software(month.world).fetch() if b"<type>A38</type>" in document]
    bids = [texts(result, "TimeSeries/bid_Original_MarketDocument.bid_BidTimeSeries.mRID") for result in results]
    prices = [D(text) for result in results for text in texts(result, "TimeSeries/Period/Point/energy_Price.amount")]
    assert {ref for refs in bids for ref in refs} == {"d"} and prices == [300, 300]


def test_the_log_works_out_the_rows_that_it_shows_and_all_of_them_for_an_export(month, monkeypatch):
    month.energy("d", 12, 300)
    month.energy("e", 12, 300, "2026-11-05T10:00", "2026-11-05T11:00")
    (old,), (new,) = month.call(12, "10:00"), month.call(6, "2026-11-05T10:00")
    for _ in range(19):
        new.pk = None
        new.save()
    read, parts = [], delivered.parts
    monkeypatch.setattr(delivered, "parts", lambda orders: read.extend(orders) or parts(orders))
    staff = month.world.browser("staff")

    def amounts(query):
        rows = staff.get(f"/mfrr-d/activations/?{query}").context["table"].paginated_rows
        return [row.get_cell_value("amount") for row in rows]

    assert amounts("") == [750] * 20  # 6 MW × 25 minutes × EUR 300
    assert len(read) == 20 and old not in read
    assert amounts("page=2") == [1500]
    assert amounts("sort=-amount")[:2] == amounts("sort=-mw")[:2] == [1500, 750]
    exported = staff.get("/mfrr-d/activations/?export=csv").getvalue().decode().splitlines()
    assert len(exported) == 22
    assert all(text in exported[-1] for text in (",confirmed,", ",1500.00,balancing,", old.reason))


def test_staff_are_asked_to_record_the_call_about_a_suspension_once(month):
    month.energy("d", 12, 9000)
    where = {"group": StationGroup.objects.get(code="NOKG90901"), "period": period("10:00", "11:00")}
    mark = interventions.mark(kind="suspended", reason="Far above its cost", **where, **month.staff)
    staff, marks = month.world.browser("staff"), "/activation/orders/marks/"
    route, call = f"{marks}{mark.pk}/call/", {"telephoned_at": "2026-11-03T13:58", "how": "The duty trader"}
    assert route in staff.get(marks).text and route not in month.world.browser("fjellkraft").get(marks).text
    assert staff.post(route, call | {"telephoned_at": "2026-11-03T14:01"}).status_code == 400
    assert [staff.post(route, call).status_code for _ in range(2)] == [302, 400]
    assert route not in (listed := staff.get(marks).text) and "2026-11-03 13:58" in listed


def test_the_desk_continues_each_bid_by_itself_and_updates(month):
    month.energy("a", 12, 200)
    month.energy("b", 12, 300)
    first, second = month.call(24, "09:57")
    activations.prolong(order=first, **month.staff)
    live = month.world.browser("staff").get("/mfrr-d/activations/new/", headers={"HX-Request": "true"}).text
    assert (live.count("Continued"), "<html" in live) == (1, False)
    assert (f"continue-{first.pk}" in live, f"continue-{second.pk}" in live) == (False, True)
