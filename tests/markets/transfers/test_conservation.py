"""Whatever is asked and answered, in any order or all at once, no MW is made or lost."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal

import pytest
from django.db import transaction
from django.db.models import Sum
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from markets.obligations.models import Entry, Obligation
from markets.transfers import answers as transfers_answers
from markets.transfers import services
from markets.transfers.models import OPEN, Status, Transfer
from markets.transfers.rules.requests import Wish
from portal.rules.refusals import Refused
from tests.markets.activation.market import at
from tests.markets.capacity.test_races import at_once
from tests.markets.transfers.desk import ELVE, FJELL, HEADER, OWNERS, SPARE, VIND, row

HOURS = ["10:00", "11:00"]
WON = {FJELL: 60, ELVE: 40, VIND: 30, SPARE: 20}
STEPS = st.tuples(
    st.permutations(list(OWNERS)),
    st.sampled_from([HOURS[:1], HOURS[1:], HOURS]),
    st.integers(1, 35),
    st.sampled_from(["", "", "x"]),
    st.lists(st.tuples(st.sampled_from(["accept"] * 4 + ["decline", "withdraw"]), st.integers(0, 9)), max_size=2),
)


def test_random_sequences_conserve_every_award_and_agree_with_plain_bookkeeping(desk):
    for code, mw in WON.items():
        desk.win(mw, code=code, hours=("10:00", "12:00"))
    actors, now, seen = {code: desk.world.actor(user) for code, user in OWNERS.items()}, desk.world.now, Counter()

    @settings(max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    @given(st.lists(STEPS, min_size=6, max_size=10))
    @transaction.atomic
    def run(steps):
        for n, ((source, target, *_), hours, mw, offer, answers) in enumerate(steps):
            wish = Wish(f"t{n}", desk.day, "mFRR", "up", source, target, offer, "", {at(h): Decimal(mw) for h in hours})
            with suppress(Refused):
                services.send(wishes=[wish], by=actors[source], at=now)
            for name, index in answers:
                if waiting := list(Transfer.objects.filter(status__in=OPEN).order_by("pk")):
                    transfer = waiting[index % len(waiting)]
                    side = transfer.from_group if name == "withdraw" else transfer.to_group
                    with suppress(Refused):
                        getattr(transfers_answers, name)(transfer=transfer, by=actors[side.code], at=now)
            parts = Entry.objects.values_list("obligation", "group").annotate(mw=Sum("mw"))
            assert min(mw for *_, mw in parts) >= 0
        for won in Obligation.objects.annotate(total=Sum("entries__mw")):
            assert won.total == won.mw
        for hour in HOURS:
            expected = Counter(WON)
            for transfer in Transfer.objects.filter(status=Status.ACCEPTED):
                expected[transfer.from_group.code] -= transfer.hours.get(at(hour), 0)
                expected[transfer.to_group.code] += transfer.hours.get(at(hour), 0)
            assert desk.held(hour) == {code: mw for code, mw in expected.items() if mw}
            assert max(expected[VIND], expected[SPARE]) <= 50
        seen.update(Transfer.objects.values_list("status", flat=True))
        transaction.set_rollback(True)

    run()
    assert seen[Status.ACCEPTED] > 20  # or the sequences would prove nothing


def sender(desk, line, user="fjellkraft"):
    api = desk.world.api(user)
    return lambda: api.post("/api/v1/imports/transfers/", f"{HEADER}\n{line}", content_type="text/csv").status_code


def answer(desk, user, name, ref):
    api, url = desk.world.api(user), desk.transfer(ref)["url"]
    return lambda: api.post(f"{url}{name}/").status_code


@pytest.mark.postgres
def test_requests_and_moves_at_once_cannot_give_away_more_than_is_held(live_desk):
    live_desk.win(45)
    codes = at_once(*(sender(live_desk, row(f"t{n}", to=(ELVE, SPARE)[n % 2])) for n in range(6)))
    assert sorted(codes) == [201, 201, 400, 400, 400, 400]
    waiting = Transfer.objects.filter(status=Status.PENDING)
    if calls := [answer(live_desk, "elvekraft", "accept", item.ref) for item in waiting for _twice in range(2)]:
        assert set(at_once(*calls)) == {200}
    assert (live_desk.held()[FJELL], sum(live_desk.held().values())) == (5, 45)


@pytest.mark.postgres
def test_of_answers_at_once_one_stands(live_desk):
    for n in range(5):
        live_desk.win(hours=(hours := (f"1{n}:00", f"1{n + 1}:00")))
        live_desk.send(row(f"a{n}", hours=hours, offer=n), row(f"b{n}", to=VIND, hours=hours, offer=n))
        rivals = ("elvekraft", "accept", f"a{n}"), ("vindkraft", "accept", f"b{n}"), ("fjellkraft", "withdraw", f"a{n}")
        first, second, withdrawn = at_once(*(answer(live_desk, *rival) for rival in rivals))
        assert sorted([first, second]) == [200, 400]
        assert (first, withdrawn) != (200, 200)
        assert live_desk.held(hours[0]) == {ELVE if first == 200 else VIND: 20}


@pytest.mark.postgres
def test_consents_at_once_neither_overfill_the_receiver_nor_deadlock_two_who_swap(live_desk):
    live_desk.win(60)
    live_desk.win(60, code=ELVE)
    live_desk.send(row("a", 30, to=VIND), row("there", 10))
    live_desk.send(row("b", 30, ELVE, VIND), row("back", 10, ELVE, FJELL), user="elvekraft")
    consents = ("vindkraft", "a"), ("vindkraft", "b"), ("elvekraft", "there"), ("fjellkraft", "back")
    codes = at_once(*(answer(live_desk, user, "accept", ref) for user, ref in consents))
    assert (sorted(codes[:2]), codes[2:], live_desk.held()[VIND]) == ([200, 400], [200, 200], 30)
