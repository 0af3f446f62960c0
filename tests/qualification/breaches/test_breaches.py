from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from markets.capacity.models import Bid
from markets.obligations import ledger
from markets.obligations.models import Entry, Obligation
from portal.messaging import notices
from portal.models import Mail, Notice, Organisation, Role
from portal.rules.markettime import day_period
from qualification import register
from qualification.breaches import warning
from qualification.breaches.models import BreachWarning, Condition
from qualification.models import Exclusion, StationGroup
from qualification.resources.models import MeteringPoint
from sandbox import parties
from tests.world import instant

FJELL = "9999909919920"


def exclude(world, user="staff", **changes):
    body = {"party": FJELL, "product": "mFRR", "market": "capacity", "reason": "Failed thrice"} | changes
    return world.api(user).post("/api/v1/exclusions/", body, content_type="application/json")


def decide(world, action, party="fjellkraft", user="staff", **fields):
    return world.browser(user).post(f"/parties/{world.party(party).pk}/{action}/", {"reason": "Why"} | fields)


def told(world, user):
    return [notices.describe(notice) for notice in Notice.objects.filter(party=world.party(user)).order_by("pk")]


def barred(world, product="mFRR", market="capacity", user="fjellkraft"):
    refusal = register.bar(world.party(user), product, market, world.now)
    return refusal and refusal.article


def award(world, start, product="mFRR", user="fjellkraft"):
    party, price = world.party(user), Decimal(10)
    won = Obligation(
        party=party,
        group=StationGroup.objects.get(party=party),
        product=product,
        zone="NO2",
        direction="up",
        day=date.fromisoformat(start[:10]),
        start=instant(start),
        mw=20,
        price=price,
        marginal_price=price,
    )
    ledger.award([won], at=world.now)
    return won


@pytest.mark.parametrize(
    ("product", "market", "article"),
    [
        ("aFRR", "capacity", "31(2)"),
        ("mFRR", "capacity", "45(2)"),
        ("mFRR-D", "capacity", "58(2)"),
        ("mFRR", "energy", "74(2)"),
        ("mFRR-D", "energy", "87(2)"),
    ],
)
def test_an_exclusion_bars_one_party_from_one_market_under_its_article(world, product, market, article):
    response = exclude(world, product=product, market=market)
    assert (response.status_code, response.json()["article"]) == (201, article)
    bars = [barred(world, one, side) for one in ("aFRR", "mFRR", "mFRR-D") for side in ("capacity", "energy")]
    assert list(filter(None, bars)) == [article]
    assert not barred(world, product, market, "elvekraft")
    assert told(world, "fjellkraft") == [f"Excluded from the {product} {market} market: Failed thrice (Art. {article})"]


def test_a_bad_exclusion_names_its_fault_and_stores_nothing(world):
    faults = [
        ({"party": "123"}, "party"),
        ({"party": parties.TSO_CODE}, "party"),
        ({"product": "aFRR", "market": "energy"}, "market"),
        ({"product": "coal"}, "product"),
        ({"reason": " "}, "reason"),
    ]
    for changes, column in faults:
        response = exclude(world, **changes)
        assert (response.status_code, response.json()["errors"][0]["column"]) == (400, column)
    assert exclude(world, "elvekraft").status_code == 403
    assert not Exclusion.objects.exists()


def test_reinstatement_lifts_the_bar_once_and_a_party_can_be_excluded_again(world):
    url = exclude(world).json()["reinstate_url"]
    assert "already excluded" in exclude(world).json()["errors"][0]["message"]
    answers = [world.api("staff").post(url, {"reason": "Mended"}, content_type="application/json") for _ in range(2)]
    assert [answer.status_code for answer in answers] == [200, 400]
    assert not barred(world)
    assert exclude(world).status_code == 201


def test_exclusion_removes_standing_bids_and_refuses_new_ones(world):
    table = """id,product,station_group,direction,start,end,mw,price
        A,mFRR,NOKG90901,up,2026-11-04T10:00,2026-11-04T11:00,20,5"""
    world.store("fjellkraft", "capacity-bids", table)
    exclude(world)
    assert not Bid.objects.filter(state=Bid.State.STANDING).exists()
    assert [fault["article"] for fault in world.refused("fjellkraft", "capacity-bids", table)] == ["45(2)"]


def test_a_failing_hook_undoes_the_exclusion(world, monkeypatch):
    monkeypatch.setattr(register.FOLLOWERS[0], "excluded", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        exclude(world)
    assert not barred(world)
    assert not told(world, "fjellkraft")


def test_awarded_obligations_stand_until_staff_end_those_not_begun(world):
    world.move("2026-11-02T09:10")
    coming = award(world, "2026-11-02T10:00")
    standing = [
        award(world, "2026-11-02T09:00"),
        award(world, "2026-11-02T10:00", product="aFRR"),
        award(world, "2026-11-02T10:00", user="elvekraft"),
    ]

    def held():
        return {holding.obligation_id for holding in ledger.holdings(day_period(date(2026, 11, 2)))}

    made = exclude(world).json()["id"]
    assert coming.pk in held()
    world.browser("staff").post(f"/parties/exclusions/{made}/end-obligations/")
    assert held() == {one.pk for one in standing}


def test_obligations_end_with_the_exclusion_only_in_a_capacity_market(world):
    won, carrier = award(world, "2026-11-03T10:00"), StationGroup.objects.get(code="NOKG90902")
    for group, mw in [(won.group, -5), (carrier, 5)]:
        Entry.objects.create(party=group.party, obligation=won, group=group, mw=mw, at=world.now)
    assert decide(world, "exclude", market="mFRR/energy", end_obligations="on").status_code == 400
    assert not Exclusion.objects.exists()
    assert decide(world, "exclude", market="mFRR/capacity", end_obligations="on").status_code == 302
    assert Obligation.objects.get().ended_at == world.now
    assert "also those transferred to you" in told(world, "elvekraft")[0]


def test_both_sides_are_reminded_once_when_an_open_warning_passes_its_deadline(world):
    decide(world, "warn", market="aFRR/capacity", deadline="2026-11-02T10:00")
    decide(world, "warn", party="elvekraft", market="balance", deadline="2026-11-02T10:00")
    late, mended = BreachWarning.objects.order_by("pk")
    assert (late.article, mended.article) == ("31(1)", "103(2)")
    world.browser("elvekraft").post(f"/standing/warnings/{mended.pk}/answer/", {"text": "Collateral is posted"})
    assert "Collateral is posted" in told(world, "staff")[-1]
    world.browser("staff").post(f"/parties/warnings/{mended.pk}/close/", {"reason": "Put right"})

    def reminded():
        return [
            sum("still open" in text for text in told(world, user)) for user in ("fjellkraft", "elvekraft", "staff")
        ]

    world.move("2026-11-02T09:59")
    assert reminded() == [0, 0, 0]
    world.move("2026-11-02T10:00")
    assert reminded() == [1, 0, 1]
    warning.remind(str(late.pk), world.now)
    assert reminded() == [1, 0, 1]
    assert "Warning overdue" in world.browser("staff").get("/parties/?standing=warned").text
    assert not barred(world, "aFRR")


def test_a_deadline_must_lie_ahead(world):
    assert "must lie ahead" in decide(world, "warn", market="mFRR/energy", deadline="2026-11-02T09:00").text


def test_ending_a_balance_agreement_lists_the_points_left_and_tells_their_providers(world):
    fjell, elve = world.party("fjellkraft"), world.party("elvekraft")
    for code, brp, until in [("left", fjell, None), ("moved", fjell, date(2026, 11, 3)), ("other", elve, None)]:
        MeteringPoint.objects.create(
            party=elve, brp=brp, code=code, zone="NO2", valid_from=date(2026, 1, 1), valid_until=until
        )
    assert decide(world, "end-agreement", day="2026-11-01").status_code == 400
    listing = decide(world, "end-agreement", day="2026-11-03")["Location"]
    assert [world.party("fjellkraft").is_brp(date(2026, 11, day)) for day in (2, 3)] == [True, False]
    staff = world.browser("staff")
    rows = staff.get(listing, {"export": "csv"}).getvalue().decode().splitlines()[1:]
    assert [row.split(",")[:2] for row in rows] == [["left", "Elvekraft Demo AS"]]
    assert "NOKG90901" in staff.get(listing).text
    assert told(world, "fjellkraft")[0] == "The balance agreement is ended from 2026-11-03: Why (Art. 103(3))"
    assert "Art. 88(1)" in told(world, "elvekraft")[0]
    assert "Why" not in told(world, "elvekraft")[0]
    assert decide(world, "end-agreement", day="2026-11-04").status_code == 400


def test_a_reported_condition_waits_for_staff_until_they_acknowledge_it(world):
    provider, staff = world.browser("fjellkraft"), world.browser("staff")
    report = {"description": "Ice at the intake", "start": "2026-11-02T09:00"}
    assert provider.post("/conditions/new/", report | {"end": "2026-11-02T08:00"}).status_code == 400
    others = StationGroup.objects.get(code="NOKG90902").pk
    assert provider.post("/conditions/new/", report | {"group": others}).status_code == 400
    provider.post("/conditions/new/", report)
    assert "Ice at the intake" in Mail.objects.get(to="staff@sandbox.example").body
    assert "Not acknowledged" in staff.get("/").text
    assert "Ice at" not in world.browser("elvekraft").get("/conditions/").text
    staff.post(f"/conditions/{Condition.objects.get().pk}/acknowledge/")
    assert "Not acknowledged" not in staff.get("/").text
    assert told(world, "fjellkraft") == ["The TSO acknowledged the report of 2026-11-02 09:00 (Art. 16)"]


def test_a_record_is_seen_by_its_party_and_its_own_tso_alone(world):
    exclude(world, reason="<i>Failed</i>")
    decide(world, "warn", market="balance", deadline="2026-11-09T10:00")
    page = f"/parties/{world.party('fjellkraft').pk}/"
    assert "&lt;i&gt;Failed" in world.browser("fjellkraft").get(page).text
    parties.add_user("abroad", Organisation.objects.create(name="Another Grid", code="TSO2"), [Role.QUALIFICATION])
    for user in ("elvekraft", "abroad"):
        assert world.browser(user).get(page).status_code == 404
        assert world.api(user).get("/api/v1/exclusions/").json()["results"] == []
    assert exclude(world, "abroad", product="aFRR").status_code == 400
    answer = f"/standing/warnings/{BreachWarning.objects.get().pk}/answer/"
    assert world.browser("elvekraft").post(answer, {"text": "Ours"}).status_code == 404


def test_the_list_of_parties_keeps_its_number_of_queries(world):
    staff = world.browser("staff")

    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert staff.get("/parties/").status_code == 200
        return len(captured)

    before = queries()
    for number in range(4):
        exclude(world, party=parties.add_provider(f"More {number}", parties.gln(number)).code)
    assert queries() == before
    assert "Excluded: mFRR capacity" in staff.get("/parties/?export=csv").getvalue().decode()


def test_an_exclusion_from_mfrr_energy_warns_the_capacity_bidder_or_takes_it_out_too(world):
    def warned(product):
        page = world.browser("fjellkraft").get(f"{reverse('capacity-grid')}?product={product}")
        return "cannot cover capacity" in page.text

    assert not warned("mFRR")
    decide(world, "exclude", market="mFRR/energy")
    assert (barred(world), warned("mFRR"), warned("aFRR")) == (None, True, False)

    assert decide(world, "exclude", "elvekraft", market="mFRR-D/energy", also_capacity="on").status_code == 400
    assert not Exclusion.objects.filter(party=world.party("elvekraft")).exists()
    decide(world, "exclude", "elvekraft", market="mFRR/energy", also_capacity="on", end_obligations="on")
    assert [barred(world, market=market, user="elvekraft") for market in ("energy", "capacity")] == [
        "74(2)",
        "32(1)(b)",
    ]
