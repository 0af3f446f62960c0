"""Lines, disputes, collateral and events as JSON."""

from portal.api.base import Paging
from portal.messaging import notices
from portal.models import Notice
from settlement.collateral.models import Posting, Requirement

LINES, DISPUTES = "/api/v1/settlement/lines/?from=2026-11-02&to=2026-11-08", "/api/v1/settlement/disputes/"


def results(client, url):
    found = []
    while url:
        page = client.get(url).json()
        found, url = found + page["results"], page["next"]
    return found


def test_lines_are_the_reports_rows_and_can_be_disputed(world, market, invoiced, monkeypatch):
    monkeypatch.setattr(Paging, "page_size", 1)
    market.put("bid", "2026-11-02T10:00", "8", "12.5")
    world.move("2026-11-24T09:00")
    api, report = world.api("fjellkraft"), world.report("fjellkraft")
    lines = results(api, LINES)
    assert [{name: line[name] for name in report[0]} for line in lines] == report
    assert [line["amount"] for line in results(api, f"{LINES}&kind=capacity&corrected=true")] == ["100.00"]
    assert results(api, f"{LINES}&station_group=NOKG90902") == []
    assert len(results(world.api("staff"), LINES)) == 3

    body = {"lines": [line["id"] for line in lines], "reason": "Wrong"}
    assert world.api("elvekraft").post(DISPUTES, body, content_type="application/json").status_code == 400
    assert world.api("staff").post(DISPUTES, body, content_type="application/json").status_code == 403
    raised = api.post(DISPUTES, body, content_type="application/json").json()["results"]
    assert [(one["amount"], one["state"]) for one in raised] == [("125.00", "open"), ("-18.75", "open")]
    assert results(api, f"{DISPUTES}?state=open") == raised and api.get(raised[0]["url"]).json() == raised[0]
    assert world.api("elvekraft").get(raised[0]["url"]).status_code == 404
    assert [one["row"] for one in api.post(DISPUTES, body, content_type="application/json").json()["errors"]] == [1, 2]


def test_a_brp_reads_its_collateral_and_asks_for_the_excess(world):
    party, api = world.party("fjellkraft"), world.api("fjellkraft")
    Requirement.objects.create(party=party, at=world.now, amount=40_000, risk={}, levels={})
    Posting.objects.create(party=party, form="cash", amount=50_000, at=world.now)

    def ask(amount):
        return api.post("/api/v1/collateral/releases/", {"amount": amount}, content_type="application/json").status_code

    assert [ask("10000.01"), ask("-1"), ask("10000")] == [400, 400, 201]
    (own,) = results(api, "/api/v1/collateral/")
    assert (own["required"], own["posted"], own["excess"], own["releases"][0]["state"]) == (
        "40000",
        "50000",
        "10000",
        "asked",
    )
    assert results(world.api("elvekraft"), "/api/v1/collateral/")[0]["postings"] == []


def test_the_feed_misses_no_event_even_one_that_commits_after_a_later_one(world, monkeypatch):
    monkeypatch.setattr(Paging, "page_size", 1)
    for user, text in (("fjellkraft", "slow"), ("fjellkraft", "one"), ("elvekraft", "theirs"), ("fjellkraft", "two")):
        notices.notify(world.party(user), text, kind=notices.Kind.DISPUTE, at=world.now, url="/disputes/")
    slow, api = Notice.objects.get(message="slow"), world.api("fjellkraft")
    Notice.objects.filter(pk=slow.pk).delete()
    events = results(api, "/api/v1/events/")
    assert [(one["kind"], one["message"], one["at"], one["url"]) for one in events] == [
        ("dispute", text, "2026-11-02T08:00:00Z", "http://testserver/disputes/") for text in ("one", "two")
    ]
    slow.save()
    assert [one["message"] for one in results(api, f"/api/v1/events/?after={events[-1]['id']}")] == ["slow"]
    assert results(api, "/api/v1/events/")[:2] == events
