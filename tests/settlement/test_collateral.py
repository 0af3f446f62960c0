from decimal import Decimal
from types import SimpleNamespace

import pytest

from portal.models import Notice
from settlement.collateral import requirements, rules
from settlement.collateral.models import Posting, Release

LEVELS = rules.Levels(*map(Decimal, (3, 3, 1, 80_000, 400_000, 40_000)))


@pytest.mark.parametrize(
    ("risk", "amount"),
    [
        ((1000, 4000, 5000, 2000, 50), 165_000),
        ((0, 0, 80_000, 70_000, 7), 3 * 80_000 + 70_000),
        ((0, 0, 900_000, 0, 7), 3 * 80_000 + 320_000),
        ((10_000, 10_000, 7000, 0, -50), 60_000),
        ((30, 0, 0, 0, 50), 40_000),
    ],
)
def test_the_requirement(risk, amount):
    assert rules.required(rules.Risk(*map(Decimal, risk)), LEVELS) == amount


def standing(world):
    return requirements.standing_of(world.party("fjellkraft"), world.now.date())


def record(world, **data):
    return world.browser("staff").post(f"/collateral/{world.party('fjellkraft').pk}/record/", data)


def warnings(world):
    notices = Notice.objects.filter(party=world.party("fjellkraft"), message__contains="short of")
    return [notice.args["amount"] for notice in notices.order_by("pk")]


def test_the_requirement_follows_the_last_invoices_and_the_turnover(world, market, monkeypatch):
    turnover = SimpleNamespace(consumption_mwh=Decimal(5000), sales_mwh=Decimal(2000), mean_price=Decimal(50))
    monkeypatch.setattr(requirements, "exposures", lambda parties, day: {party.pk: turnover for party in parties})
    market.put("fee", "2026-11-02T00:00", "-1", "1600", kind="fee", product="")
    market.put("short", "2026-11-02T10:00", "-100", "40", kind="imbalance", product="")
    market.put("long", "2026-11-09T10:00", "60", "40", kind="imbalance", product="")
    world.move("2026-11-30T09:00")
    # With VAT, over two weeks: fees 2,000 / 2, and imbalances (5,000 + 3,000) / 2.
    assert standing(world).required == 165_000
    client = world.browser("fjellkraft")
    assert "165\u202f000.00" in client.get("/collateral/", follow=True).text
    assert client.get(f"/collateral/{world.party('elvekraft').pk}/").status_code == 404
    assert "Elvekraft" not in client.get("/").text


def test_a_week_without_an_invoice_does_not_dilute_the_mean(world, market):
    market.put("short", "2026-11-09T10:00", "-1000", "40", kind="imbalance", product="")
    world.move("2026-11-30T09:00")
    assert standing(world).required == 3 * 50_000


def test_a_shortfall_is_warned_of_and_only_an_excess_is_released(world, market):
    assert record(world, form="cash", amount="0", last_day="2027-01-01").status_code == 400
    record(world, form="cash", amount="30 000")
    world.move("2026-11-09T09:00")
    assert warnings(world) == ["10000.00"]
    client, staff = world.browser("fjellkraft"), world.browser("staff")
    assert "000.00 short" in client.get("/").text
    record(world, form="guarantee", amount="25000", last_day="2026-11-11")
    assert "it is EUR 15000.00" in client.post("/collateral/releases/new/", {"amount": "15000.01"}).text

    def ask(amount):
        assert client.post("/collateral/releases/new/", {"amount": amount}).status_code == 302
        return f"/collateral/releases/{Release.objects.latest('pk').pk}/"

    first = ask("5000")
    assert "not been answered" in client.post("/collateral/releases/new/", {"amount": "1"}).text
    assert staff.post(first, {"approved": "yes"}).status_code == 302
    assert "already been answered" in staff.post(first, {"approved": "yes"}).text
    assert [posting.held for posting in Posting.objects.order_by("pk")] == [25_000, 25_000]

    second = ask("10000")
    world.move("2026-11-12T09:00")  # the guarantee has expired
    assert warnings(world) == ["10000.00", "15000.00"]
    assert "Only an excess" in staff.post(second, {"approved": "yes"}).text
    assert staff.post(second, {"approved": "no"}).status_code == 400
    assert staff.post(second, {"approved": "no", "answer": "Renew the guarantee"}).status_code == 302
    staff.post(f"/collateral/postings/{Posting.objects.get(form='cash').pk}/strike/", {"reason": "Drawn on"})
    assert standing(world).shortfall == 40_000
    assert "Short" in staff.post("/collateral/recalculate/", follow=True).text
