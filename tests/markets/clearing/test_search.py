"""The fast search against the plain model, and what stands when time or a solver fails."""

import ctypes
import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from benchmarks import peers
from benchmarks.capacity_baseline import plain_model
from benchmarks.capacity_days import generate
from markets.clearing.rules import auction as engine
from markets.clearing.rules import clear, search, solver, verify
from markets.clearing.rules.quiet import native_output_dropped
from tests.markets.clearing.examples import auction, bid, border, group, need, worked
from tests.markets.clearing.test_optimum import assert_best, tiny_case

TOTALS = ("shortage", "raised", "cost")


def lumpy_case(seed):
    """Three zones and five hours of every kind of bid, scarce enough to raise limits and fall short."""
    dice, hours, zones, sides = random.Random(seed), 5, ["A", "B", "C"], ["up", "down"]
    scale = dice.choice([30, 60, 120])
    demand = [need(dice.randint(0, scale), zone=z, direction=d, end=hours) for z in zones for d in sides]
    borders = [
        border(a, b, dice.randint(0, 200), end=hours, cost=dice.choice(["0", "0.10", "1.25"]))
        for a, b in itertools.permutations(zones, 2)
    ]
    bids = []
    for n in range(150):
        zone, side, hour, mw = dice.choice(zones), dice.choice(sides), dice.randrange(hours), dice.randint(2, 30)
        block = {"block_hours": dice.randint(2, hours - hour)} if hours - hour > 1 else {}
        form = dice.choice([{}, {}, block, {"curve": zone + side}, {"limit_group": dice.choice("ghijk")}])
        least, price = str(dice.choice([1, mw // 2, mw, mw])), Decimal(dice.randint(0, 2000)) / 100
        bids.append(bid(str(n), mw, price, zone=zone, direction=side, hour=hour, min_mw=least, **form))
    groups = [group(dice.randint(1, 3), dice.randint(1, 3)) | {"id": name} for name in "ghijk"]
    return auction(demand, bids, hours=hours, zones=zones, borders=borders, limit_groups=groups)


def plain_optimum(case):
    problem = plain_model(case)
    problem.program.integer[:] = True
    answer = peers.solve(problem, "HiGHS in turn")
    assert answer.proven
    return answer.totals


@pytest.fixture
def always_cut(monkeypatch):
    monkeypatch.setattr(search, "FEW_CHOICES", 0)


@pytest.mark.parametrize("seed", range(8))
def test_cutting_and_narrowing_reach_the_plain_models_optimum(seed, always_cut):
    result = clear(lumpy_case(seed), time_limit_s=600)
    assert result["status"] == "optimal"
    assert (int(result["shortage"]), int(result["raised"]), Decimal(result["cost"]) * 100) == plain_optimum(
        lumpy_case(seed)
    )


def test_cutting_and_narrowing_lose_no_optimum_of_a_tiny_case(always_cut):
    for seed in range(60):
        assert_best(tiny_case(random.Random(seed)))


def test_a_norwegian_day_reaches_its_known_optimum():
    result = clear(generate(2, "norway"), time_limit_s=600)
    assert [result[key] for key in ("status", *TOTALS)] == ["optimal", "0", "0", "199769.03"]


def test_ties_fall_the_same_way_in_any_thread_and_with_any_time_to_spare(always_cut):
    case = lumpy_case(1)
    case["bids"] = [row | {"price": str(len(row["id"]))} for row in case["bids"][:80]]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda limit: clear(case, time_limit_s=limit), [500, 5000])
    assert first["status"] == "optimal"
    assert first == second == clear(case, time_limit_s=600)


def test_wherever_time_runs_out_the_result_holds_and_its_bound_is_true(always_cut, monkeypatch):
    case = lumpy_case(3)
    best = clear(case, time_limit_s=600)
    bounded = 0
    for readings in range(0, 60, 3):
        monkeypatch.setattr(engine, "monotonic", itertools.count(step=100).__next__)
        result = clear(case, time_limit_s=100 * readings)
        assert verify(case, result) == []
        if result["status"] == "optimal":
            assert result == best
        elif Decimal(result["bound"]):
            bounded += 1
            assert (result["shortage"], result["raised"]) == (best["shortage"], best["raised"])
            assert Decimal(result["bound"]) <= Decimal(best["cost"])
    assert bounded


def test_without_a_solver_each_zone_buys_in_merit_order(monkeypatch):
    monkeypatch.setattr(solver, "_run", lambda *args: None)
    result = clear(auction([need(8)], [bid("a", 5, 3), bid("b", 5, 1), bid("c", 5, 4)]), time_limit_s=60)
    assert (result["status"], result["bound"], result["accepted"]) == ("feasible", "0.00", {"a": "3", "b": "5"})


def test_a_selection_that_fails_verification_is_never_returned(monkeypatch):
    monkeypatch.setattr(engine, "_optimise", lambda *args: (engine.Selection([8]), None))
    result = clear(auction([need(8)], [bid("a", 5, 3)]), time_limit_s=60)
    assert (result["status"], result["accepted"]) == ("feasible", {"a": "5"})


def test_an_empty_case_is_optimal_even_with_no_time():
    assert clear(auction(), time_limit_s=0)["status"] == "optimal"


def test_a_groups_bid_is_bought_without_demand_to_join_two_runs():
    bids = [bid(str(hour), 5, 1, hour=hour, min_mw="2", limit_group="g") for hour in range(3)]
    case = auction([need(5), need(5, start=2, end=3)], bids, limit_groups=[group(3, 2)])
    assert clear(case, time_limit_s=60)["accepted"] == {"0": "5", "1": "2", "2": "5"}


def test_no_price_is_too_high_to_avoid_shortage_and_no_cent_too_small_to_save():
    bids = [bid("dear", 10**6, "9999999.99"), bid("cheap", 10**6 - 1, "9999999.98", min_mw="5")]
    result = clear(auction([need(10**6)], bids), time_limit_s=60)
    assert (result["accepted"], result["cost"]) == ({"dear": "1", "cheap": "999999"}, "9999999980000.01")


def test_what_a_solver_prints_is_dropped_but_not_what_python_prints(capfd):
    libc = ctypes.CDLL(None)
    with native_output_dropped():
        libc.puts(b"noise")
        print("kept")
        clear(worked("curve")[0], time_limit_s=60)
        libc.puts(b"noise")
    libc.puts(b"after")
    libc.fflush(None)
    assert capfd.readouterr().out == "kept\nafter\n"
