"""Staff follow an auction while it runs."""

from decimal import Decimal as D

import pytest

from benchmarks.capacity_days import generate
from markets.clearing import progress
from markets.clearing import rules as engine
from tests import capacity_tables as capacity
from tests.markets.fcr import market as fcr


@pytest.mark.slow
def test_the_engine_reports_results_that_only_improve_and_bounds_that_hold():
    seen = []
    result = engine.clear(generate(1, "norway"), time_limit_s=600, on_progress=seen.append)
    totals = [(one.shortage, one.raised, one.cost) for one in seen]
    assert totals == sorted(totals, reverse=True) and totals[-1] == (0, 0, D("201390.71"))
    assert all(one.bound <= D(result["cost"]) for one in seen)


def test_the_first_result_of_a_scarce_day_is_already_near_the_best():
    def stop(first):
        raise InterruptedError(first)

    with pytest.raises(InterruptedError) as stopped:
        engine.clear(generate(1, "nordic", "scarce"), time_limit_s=600, on_progress=stop)
    (first,) = stopped.value.args
    assert first.shortage < D("1.01") * 8155 and first.cost < D("1.01") * D("2773699.65")


@pytest.fixture
def watch(world, monkeypatch):
    """Loads pages in the middle of each auction that has bids, and gives what they showed."""

    def start(user, *pages):
        honest, seen = engine.clear, []

        def clear(case, *, on_progress, **options):
            if case["bids"]:
                on_progress(engine.Progress(D(0), D(7), D(200), D(195)))
                seen.extend(world.browser(user).get(page).text for page in pages)
            return honest(case, **options)

        monkeypatch.setattr(progress, "EVERY_S", 0)
        monkeypatch.setattr(engine, "clear", clear)
        return seen

    return start


def shows_the_gap(page):
    return all(text in page for text in ("best result so far", ">200.00<", ">195.00<", ">2.5<"))


def test_staff_see_the_best_result_and_gap_of_a_capacity_auction_until_it_is_published(world, watch):
    capacity.want(world, 10)
    capacity.place(world, capacity.bid("a", 30, 4))
    pages = "/capacity/auctions/", f"/capacity/auctions/mFRR/{capacity.DAY}/"
    seen = watch("staff", *pages)
    world.move(capacity.GATE)
    assert [shows_the_gap(page) for page in seen] == [True, True]
    assert not any("so far" in world.browser("staff").get(page).text for page in pages)


def test_staff_see_the_best_result_and_gap_of_an_fcr_auction(world, watch):
    market = fcr.Market(world)
    market.want(10)
    market.offer("alv", fcr.bid("a", 10, 10))
    seen = watch("staff-se", "/fcr/auctions/")
    world.move(fcr.FIRST_GATE)
    assert [shows_the_gap(page) for page in seen] == [True]
