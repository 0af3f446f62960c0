import pytest
from django.core.exceptions import PermissionDenied
from django.test import Client

from portal.access import actors_of
from portal.accounts import tokens
from portal.accounts.agents import Right, acting_for, require_right
from portal.accounts.models import Mandate
from portal.messaging import notices
from portal.models import Notice, Role, User
from portal.rules.refusals import Refused
from sandbox import parties
from tests.portal.test_routes import ROUTES

FJELL, ELVE = "9999909919920", "9999909919937"


def name_agent(world, *rights, code=ELVE, by="fjellkraft"):
    return world.browser(by).post("/agents/new/", {"code": code, "rights": rights})


def as_agent(world, user="elvekraft"):
    client = world.browser(user)
    client.post("/act-for/", {"party": world.party("fjellkraft").pk})
    return client


def agent_token(world):
    secret = tokens.create(name="robot", by=actors_of(User.objects.get(username="elvekraft"))[1], at=world.now)
    return Client(headers={"Authorization": f"Token {secret}"})


def test_an_agent_has_just_the_right_that_it_was_named_for(world):
    own = world.actor("elvekraft")
    name_agent(world, "answer")
    agent = acting_for(own, FJELL, Right.ANSWER)
    assert (agent.party.code, agent.agent.code, agent.user) == (FJELL, ELVE, own.user)
    assert acting_for(own, ELVE, Right.BID) == own
    for attempt in (
        lambda: acting_for(own, FJELL, Right.BID),
        lambda: require_right(agent, Right.BID),
        lambda: acting_for(own, "unknown", Right.ANSWER),
        lambda: acting_for(world.actor("fjellkraft"), ELVE, Right.ANSWER),
    ):
        with pytest.raises(Refused) as refused:
            attempt()
        assert refused.value.refusals[0].article == "60"


def test_a_mandate_reaches_neither_the_agents_viewers_nor_its_own_agents(world):
    name_agent(world, "bid")
    viewer = parties.add_user("viewer", world.party("elvekraft"), [Role.VIEWER])
    assert len(actors_of(viewer)) == 1
    with pytest.raises(PermissionDenied):
        acting_for(world.actor("viewer"), FJELL, Right.BID)
    parties.add_user("third", parties.add_provider("Third", parties.gln(1)), [Role.ADMIN])
    name_agent(world, "bid", code=parties.gln(1), by="elvekraft")
    with pytest.raises(Refused):
        acting_for(acting_for(world.actor("third"), ELVE, Right.BID), FJELL, Right.BID)


def test_the_tso_is_told_and_the_log_shows_who_acted_for_whom(world):
    name_agent(world, "bid")
    told = notices.describe(Notice.objects.get(party=world.party("staff")))
    assert told == "Fjellkraft Demo AS named Elvekraft Demo AS to bid for it (Art. 60(4))"
    assert "Elvekraft Demo AS" in world.browser("staff").get("/agents/").text
    as_agent(world).post("/tokens/", {"name": "robot"})
    log = world.browser("fjellkraft").get("/audit/").text
    assert "elvekraft, Elvekraft Demo AS, as agent for Fjellkraft Demo AS" in log


def test_an_agent_bids_for_the_provider_only_with_that_right(world):
    name_agent(world, "answer")
    api = agent_token(world)
    table = "id,product,station_group,direction,start,end,mw,price\n"
    table += "A,mFRR,NOKG90901,up,2026-11-04T10:00,2026-11-04T11:00,20,5"

    def bid():
        return api.post("/api/v1/imports/capacity-bids/", table, content_type="text/csv").status_code

    assert bid() == 403
    name_agent(world, "bid")
    assert bid() == 201
    bids = [
        world.api(user).get("/api/v1/bids/?day=2026-11-04").json()["results"] for user in ("fjellkraft", "elvekraft")
    ]
    assert list(map(len, bids)) == [1, 0]
    assert as_agent(world).get("/capacity/grid/").status_code == 200


def test_an_agent_is_kept_from_the_rest_of_the_providers_business(world):
    name_agent(world, "bid", "answer")
    browser, api = as_agent(world), agent_token(world)
    private = (
        "settlement",
        "invoice",
        "audit",
        "notices",
        "organisation",
        "agents",
        "standing",
        "transfer",
        "exclusion",
    )
    closed = [path for path, roles in ROUTES if roles and any(word in path for word in private)]
    closed = [path for path in closed if "standing" not in path or path.startswith("/standing/")]  # but standing bids
    assert len(closed) > 10
    for path in closed:
        assert (api if path.startswith("/api/") else browser).get(path).status_code == 403, path
    assert api.post("/api/v1/imports/resources/").status_code == 403
    home = browser.get("/").text
    assert "You act for Fjellkraft" in home
    assert "/audit/" not in home


@pytest.mark.parametrize("ender", ["fjellkraft", "elvekraft"])
def test_either_side_ends_a_mandate_and_its_tokens_stay_dead(world, ender):
    name_agent(world, "bid")
    api, end = agent_token(world), f"/agents/{Mandate.objects.get().pk}/end/"
    assert api.get("/api/v1/sandbox/clock/").status_code == 200
    parties.add_user("third", parties.add_provider("Third", parties.gln(1)), [Role.ADMIN])
    assert world.browser("third").post(end).status_code == 404
    assert [world.browser(ender).post(end).status_code for _ in range(2)] == [302, 400]
    with pytest.raises(Refused):
        acting_for(world.actor("elvekraft"), FJELL, Right.BID)
    name_agent(world, "bid")
    assert api.get("/api/v1/sandbox/clock/").status_code == 401


def test_an_agent_must_be_another_participant(world):
    assert [name_agent(world, "bid", code=code).status_code for code in (FJELL, parties.TSO_CODE, "1")] == [400] * 3
    assert [name_agent(world, "bid").status_code for _ in range(2)] == [302, 400]
