import pytest

from portal.models import Notice
from settlement.disputes.models import Dispute
from settlement.invoices.models import Invoice
from settlement.models import Line


def dispute(world, source, ground="error", user="fjellkraft"):
    line = Line.objects.get(source=source)
    return world.browser(user).post(f"/settlement/lines/{line.pk}/dispute/", {"ground": ground, "reason": "<b>No</b>"})


def answer(world, user="staff", **data):
    return world.browser(user).post(Dispute.objects.latest("pk").get_absolute_url(), {"text": "Checked", **data})


def test_an_error_can_be_reported_until_the_invoices_week_ends(world, invoiced):
    world.move("2026-11-29T23:59")
    assert dispute(world, "short", user="elvekraft").status_code == 404
    assert dispute(world, "short").status_code == 302
    assert "already has an open dispute" in dispute(world, "short").text
    assert "&lt;b&gt;No" in world.browser("staff").get("/").text
    world.move("2026-11-30T00:00")
    assert "ran out at 2026-11-30 00:00 (Art. 101(3))" in dispute(world, "bid").text

    assert answer(world, "fjellkraft", upheld="yes", correction="1000").status_code == 403
    assert "rejected dispute has no correction" in answer(world, upheld="no", correction="5").text
    assert answer(world, upheld="yes", correction="18,75").status_code == 302
    assert "already been answered" in answer(world, upheld="no").text
    world.move("2026-11-30T01:00")
    (row,) = Invoice.objects.get(number=3).rows.all()
    assert (row.text, str(row.amount)) == ("aFRR shortfall, correction", "-18.75")
    assert dispute(world, f"dispute {Dispute.objects.get().pk}").status_code == 302  # it has a deadline of its own


def test_an_adjustment_can_be_disputed_until_14_on_the_monday_after(world, market):
    market.put("gap", "2026-11-03T10:00", "-1", "40", kind="imbalance", product="")
    market.put("bid", "2026-11-03T10:00", "1", "40")
    world.move("2026-11-09T13:59")
    assert "Only an imbalance line" in dispute(world, "bid", "adjustment").text
    assert dispute(world, "gap", "adjustment").status_code == 302
    answer(world, upheld="no")
    assert Notice.objects.get(message__contains="is rejected").party == world.party("fjellkraft")
    assert "Rejected" in world.browser("fjellkraft").get("/disputes/").text
    world.move("2026-11-09T14:00")
    assert "ran out at 2026-11-09 14:00" in dispute(world, "gap", "adjustment").text
    assert dispute(world, "gap").status_code == 302
    answer(world, upheld="yes", correction="-2.50")
    world.move("2026-11-10T01:00")
    added = [row for row in world.report("fjellkraft") if row["article"] == "101(3)"]
    assert [(row["kind"], row["quantity"], row["price"], row["amount"]) for row in added] == [
        ("imbalance", "-1", "2.50", "-2.50")
    ]


def settled(world):
    world.browser("staff").post("/closing/2026-11-02/settle/")
    return sum(Line.objects.filter(until=None).values_list("amount", flat=True))


def grant(world, source, amount):
    line = Line.objects.get(source=source, until=None)
    world.browser("fjellkraft").post(f"/settlement/lines/{line.pk}/dispute/", {"ground": "error", "reason": "No"})
    assert answer(world, upheld="yes", correction=amount).status_code == 302
    return settled(world)


def deduct(market, name, mwh, kind="non-delivery", clock="10:00"):
    market.put(name, f"2026-11-02T{clock}", f"-{mwh}", "8", kind=kind, product="mFRR", factor=25)


@pytest.mark.parametrize(("kind", "source", "clock"), [("non-delivery", "a, b", "10:00"), ("clawback", "a", "14:00")])
def test_a_granted_sum_follows_its_line_when_a_measurement_adds_a_failure(world, market, kind, source, clock):
    deduct(market, "a", 30, kind)
    world.move("2026-11-03T09:00")
    assert grant(world, "a", 6000) == 0
    market.set("2026-11-02", "a", None)
    deduct(market, source, 50, kind, clock)
    assert settled(world) == -4000


def test_disputing_again_pays_no_sum_twice(world, market):
    deduct(market, "a", 10)
    world.move("2026-11-03T09:00")
    assert [grant(world, "a", amount) for amount in (500, 500, 800)] == [-1500, -1500, -1200]
    own_line = f"dispute {Dispute.objects.earliest('pk').pk}"
    assert [grant(world, own_line, amount) for amount in (800, -100)] == [-1200, -1300]


def test_a_mended_input_counts_towards_the_sum(world, market):
    # Two lines side by side, which a provider's own non-delivery never has.
    deduct(market, "a", 10, "shortfall")
    deduct(market, "b", 1, "shortfall")
    world.move("2026-11-03T09:00")
    assert (grant(world, "a", 1500), grant(world, "b", 200)) == (-700, -500)
    amounts = []
    for mwh in (5, 1, 20):
        deduct(market, "a", mwh, "shortfall")
        amounts.append(settled(world))
    assert amounts == [-500, -200, -2500]


def test_two_disputes_share_one_sum_also_after_the_line_has_grown(world, market):
    deduct(market, "a", 10)
    world.move("2026-11-03T09:00")
    assert [grant(world, "a", 500) for _ in range(2)] == [-1500, -1500]
    deduct(market, "a", 20)
    assert settled(world) == -3500
