"""Asking for a price's basis, demanding a split, and rejecting a bid."""

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from markets.oversight.models import Inquiry
from tests.capacity_tables import GATE, bid, listed, place, want
from tests.markets.activation.market import Market
from tests.markets.staff_desk import accepted, bid_row, do, post, read, reasons, refusal, told

SOON = "2026-11-02T15:00"


def test_a_provider_documents_its_price_and_only_staff_see_the_answer(world):
    place(world, bid("a", 20, 900))
    do(world, "ask-basis", "capacity", bid_row("a"), due=SOON)
    assert "Document the price of the bid a for 2026-11-04, by 2026-11-02 15:00" in told(world, "fjellkraft")
    assert "Document the price: a" in read(world, "fjellkraft", "home")
    row = Inquiry.objects.get()
    assert row.article == "36(6)"
    assert (
        "mFRR kapasitet" in world.browser("staff").get(row.get_absolute_url(), headers={"Accept-Language": "no"}).text
    )
    for name, words in (("water.html", "is not one of the types"), ("water.pdf", "is not really a pdf file")):
        answer = {"text": "See the file", "file": SimpleUploadedFile(name, b"<b>values</b>")}
        assert words in world.browser("fjellkraft").post(row.get_absolute_url(), answer).text
    file = SimpleUploadedFile("water.txt", b"<b>values</b>")
    do(world, "inquiry", row.pk, user="fjellkraft", text="The reservoir is low", file=file)
    assert "answered already" in refusal(world, "inquiry", row.pk, user="fjellkraft", text="Again")
    assert "The reservoir is low" in read(world, "staff", "inquiry", row.pk)
    sent = world.browser("staff").get(reverse("inquiry-file", args=[row.pk]))
    assert (sent.content, sent["Content-Type"]) == (b"<b>values</b>", "application/octet-stream")
    for route in ("inquiry", "inquiry-file"):
        assert post(world, "elvekraft", route, row.pk).status_code == 404


def test_a_demand_to_split_is_met_by_splitting_and_an_unsplit_bid_can_be_rejected(world):
    want(world, 200, product="aFRR")
    place(world, bid("split", 80, 4, product="aFRR"), bid("kept", 80, 4, product="aFRR"))
    late = refusal(world, "demand-split", "capacity", bid_row("kept"), largest_mw=40, due="2026-11-03T08:00")
    assert "no later than the gate at 2026-11-03 07:30 (Art. 19(4))" in late
    assert "must be smaller" in refusal(world, "demand-split", "capacity", bid_row("kept"), largest_mw=80, due=SOON)
    for ref in ("split", "kept"):
        do(world, "demand-split", "capacity", bid_row(ref), largest_mw=40, due=SOON)
    place(world, bid("split", 40, 4, product="aFRR"), bid("half", 40, 4, product="aFRR"))
    world.move(SOON)
    home = read(world, "staff", "home")
    assert "Split the bid: kept" in home
    assert "Split the bid: split" not in home
    assert "No demand to split" in refusal(world, "reject-bid", bid_row("split"), unsplit="yes")
    do(world, "reject-bid", bid_row("kept"), unsplit="yes")
    world.move(GATE)
    assert accepted(world) == {"split": "40", "half": "40", "kept": "0"}
    assert reasons(world)["kept"] == "Rejected by staff: A fault at Vik (Art. 19(4))"


def test_a_cleared_bid_cannot_be_rejected(world):
    want(world, 10)
    place(world, bid("a", 10, 900))
    world.move(GATE)
    assert "Withdraw the result first (Art. 36(6))" in refusal(world, "reject-bid", bid_row("a"), unsplit="no")
    assert listed(world)[0]["status"] == "accepted"


def test_an_energy_bid_can_be_questioned_too(world):
    market = Market(world)
    market.bid("e", 80, 50, end="11:00")
    row = market.row("e").pk
    do(world, "demand-split", "energy", row, largest_mw=40, due="2026-11-04T09:00")
    do(world, "ask-basis", "energy", row, due="2026-11-06T09:00")
    assert list(Inquiry.objects.order_by("pk").values_list("article", flat=True)) == ["62(8)", "63(5)"]
    assert ">met<" not in read(world, "fjellkraft", "energy-bid", row)
    market.bid("e", 40, 50, end="11:00")
    assert ">met<" in read(world, "fjellkraft", "inquiries")


def test_an_inquiry_is_answered_by_api(world):
    place(world, bid("a", 20, 900))
    do(world, "ask-basis", "capacity", bid_row("a"), due=SOON)
    assert world.api("elvekraft").get("/api/v1/inquiries/").json()["results"] == []
    (asked,) = world.api("fjellkraft").get("/api/v1/inquiries/?day=2026-11-04").json()["results"]
    assert (asked["bid"], asked["article"], asked["met"]) == ("a", "36(6)", False)
    answers = [
        world.api(user).post(asked["answer_url"], {"text": "Low water"}, content_type="application/json")
        for user in ("elvekraft", "fjellkraft", "fjellkraft")
    ]
    assert [one.status_code for one in answers] == [404, 200, 400] and answers[1].json()["met"]
