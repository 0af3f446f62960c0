from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from django.db import connection
from django.test import Client

from markets.capacity.models import Bid

URL = "/api/v1/imports/capacity-bids/"


def send(api, mw, key="k-1", url=URL, group="NOKG90901"):
    table = "id,product,station_group,direction,start,end,mw,price\n"
    table += f"a,mFRR,{group},up,2026-11-04 06:00,2026-11-04 07:00,{mw},4\n"
    return api.post(url, table, content_type="text/csv", headers={"Idempotency-Key": key})


def test_a_late_repeat_gets_the_first_answer_and_undoes_nothing(world):
    api = world.api("fjellkraft")
    first = send(api, 10)
    send(api, 20, key="k-2")
    stored = list(Bid.objects.values())
    for again in (send(api, 10), send(world.api("fjellkraft"), 30)):
        assert (again.status_code, again.content, again["Idempotent-Replayed"]) == (201, first.content, "true")
    assert list(Bid.objects.values()) == stored


def test_a_refusal_is_an_answer_too(world):
    api = world.api("fjellkraft")
    assert [send(api, mw).status_code for mw in ("many", 10)] == [400, 400]


def test_a_key_is_its_senders_own_and_for_one_address(world):
    api = world.api("fjellkraft")
    assert send(api, 10, url=f"{URL}?preview=true").status_code == 200
    assert send(api, 10).status_code == 422
    assert send(api, 10, key="x" * 256).status_code == 400
    assert send(world.api("elvekraft"), 10, group="NOKG90902").status_code == 201
    assert send(Client(), 10).status_code == 401


def test_requests_at_the_same_instant_act_once(live_world):
    apis, start = [live_world.api("fjellkraft") for _ in range(4)], Barrier(4)

    def run(number):
        start.wait()
        try:
            return send(apis[number], 10 + number)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(run, range(4)))
    assert [answer.status_code for answer in answers] == [201] * 4
    assert (sum("Idempotent-Replayed" in answer for answer in answers), Bid.objects.count()) == (3, 1)


def test_every_post_describes_the_key(world, client):
    paths = client.get("/api/schema/?format=json").json()["paths"].values()
    posts = [path["post"] for path in paths if "post" in path]
    assert posts
    assert all("Idempotency-Key" in [one["name"] for one in post["parameters"]] for post in posts)
