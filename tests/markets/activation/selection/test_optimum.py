"""The engine against enumeration, which shares no code with it."""

import random
from decimal import Decimal
from itertools import count, pairwise, permutations, product

import pytest

from benchmarks import peers
from benchmarks.selection import OPTIMA, totals
from benchmarks.selection_baseline import plain_model
from benchmarks.selection_quarters import MIXES, Quarter
from markets.activation.selection.rules import (
    SolverFailed,
    clear,
    merit_order,
    network,
    optimiser,
    search,
    tables,
    verify,
)
from tests.markets.activation.selection.helpers import bid, case, worked

ZONES = ("NO1", "NO2", "SE3")


def mw(tenths):
    return str(Decimal(tenths) / 10)


def tenths(text):
    return int(Decimal(text) * 10)


def figures(result):
    return tuple(Decimal(result[key]) for key in ("unmet_mw", "cost", "flow_mw"))


def tiny(seed):
    draw = random.Random(seed)
    bids = []
    while len(bids) < 5:
        kind, name = draw.choice(["", "", "exclusive", "multipart", "inclusive"]), f"g{len(bids)}"
        zone, direction = draw.choice(ZONES), draw.choice(["up", "down"])
        prices = draw.sample(["-1", "0", "0.01", "0.02", "3", "7"], draw.randint(1, 3) if kind else 1)
        for price in prices[: 6 - len(bids)]:
            size = draw.randint(1, 4)
            more = {"min_mw": mw(draw.choice([0, size, draw.randint(1, size)]))} | ({kind: name} if kind else {})
            direction = draw.choice(["up", "down"]) if kind == "exclusive" else direction
            price = prices[0] if kind == "inclusive" else price
            bids.append(bid(f"b{len(bids)}", mw(size), price, zone, direction, **more))
    atc = {border: mw(draw.choice([0, 0, 1, 2])) for border in permutations(ZONES, 2)}
    return case({zone: mw(draw.choice([0, draw.randint(-4, 4)])) for zone in ZONES}, *bids, atc=atc)


def sign(offered):
    return 1 if offered["direction"] == "up" else -1


def groups_allow(chosen):
    for kind in ("exclusive", "multipart", "inclusive"):
        for name in {it[kind] for it, _ in chosen if kind in it}:
            members = [pair for pair in chosen if pair[0].get(kind) == name]
            members.sort(key=lambda pair: sign(pair[0]) * Decimal(pair[0]["price"]))
            taken = sum(volume > 0 for _, volume in members)
            early = any(later and volume < tenths(it["mw"]) for (it, volume), (_, later) in pairwise(members))
            if {"exclusive": taken > 1, "inclusive": 0 < taken < len(members), "multipart": early}[kind]:
                return False
    return True


def outcomes(run):
    """(unmet, cost, flow) of the cheapest selection for each way of balancing the zones."""
    cheapest, bids = {}, run["bids"]
    for volumes in product(*({0, *range(tenths(it["min_mw"]), tenths(it["mw"]) + 1)} for it in bids)):
        if groups_allow(chosen := list(zip(bids, volumes, strict=True))):
            net = tuple(sum(sign(it) * volume for it, volume in chosen if it["zone"] == zone) for zone in ZONES)
            cost = sum(sign(it) * volume * Decimal(it["price"]) for it, volume in chosen) / 40
            cheapest[net] = min(cost, cheapest.get(net, cost))
    atc = {(border["from"], border["to"]): tenths(border["atc"]) for border in run["borders"]}
    needs = [tenths(zone["need"]) for zone in run["zones"]]
    for flows in product(*(range(-atc[b, a], atc[a, b] + 1) for a, b in pairwise((*ZONES, ZONES[0])))):
        for net, cost in cheapest.items():
            unmet = [needs[n] - net[n] - flows[n - 1] + flows[n] for n in range(3)]
            if all(min(need, 0) <= left <= max(need, 0) for need, left in zip(needs, unmet, strict=True)):
                yield Decimal(sum(map(abs, unmet))) / 10, cost, Decimal(sum(map(abs, flows))) / 10


# CP-SAT after the tables, and alone
HANDED_OVER = [{"BUDGET": 0}, {"BUDGET": 0, "LAST_REACH": 0}]


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 200, 50)], ids=str)
def test_every_method_agrees_with_enumeration(seeds, monkeypatch):
    for seed in seeds:
        run = tiny(seed)
        possible = list(outcomes(run))
        results = [clear(run, time_limit_s=60)]
        for settings in ({}, HANDED_OVER[seed % 2]):
            with monkeypatch.context() as patch:
                for name, value in {"QUICK_BUDGET": 0, "FIRST_REACH": 10**4, **settings}.items():
                    patch.setattr(optimiser, name, value)
                for name, value in {"FEW": seed % 2, "LONG": 2, "BATCH": seed % 5}.items():
                    patch.setattr(tables, name, value)
                results.append(clear(run, time_limit_s=60))
        assert {(it["status"], figures(it)) for it in results} == {("optimal", min(possible))}, seed
        for result in (merit_order(run), clear(run, time_limit_s=0)):
            unmet, cost, _ = figures(result)
            bound = result.get("bound", {"unmet_mw": unmet, "cost": cost})
            assert Decimal(bound["unmet_mw"]) <= min(possible)[0], seed
            assert Decimal(bound["cost"]) <= min(other[1] for other in possible if other[0] <= unmet), seed


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_nordic_quarter_reaches_its_known_optimum(seed):
    result = clear(Quarter(seed, 1).case(), time_limit_s=60)
    assert (result["status"], figures(result)) == ("optimal", tuple(map(Decimal, OPTIMA["nordic", seed])))


@pytest.mark.parametrize("mix", sorted(set(MIXES) - {"indivisible"}))  # on which the plain model takes minutes
def test_the_tables_reach_the_plain_models_optimum_in_twelve_zones(mix, monkeypatch):
    monkeypatch.setattr(optimiser, "QUICK_BUDGET", 0)
    run = Quarter(1, 0.04, mix).case()
    result = clear(run, time_limit_s=60)
    assert (totals(result), result["status"] == "optimal") == peers.solve(plain_model(run), "HiGHS weighted", 60)


def test_a_nordic_quarter_of_indivisible_bids_is_proven_without_the_backstop(monkeypatch):
    monkeypatch.setattr("markets.activation.selection.rules.backstop.settle", None)
    result = clear(Quarter(2, 1, "indivisible").case(), time_limit_s=60)
    assert (result["status"], figures(result)) == ("optimal", (0, Decimal("18793.3445"), Decimal("670.2")))


def test_whole_bids_leave_only_the_decimal_of_a_need_unmet():
    offered = [bid(f"b{n}", 2 + n % 7, 50, min_mw=str(2 + n % 7)) for n in range(60)]
    result = clear(case({"NO1": "100.5"}, *offered), time_limit_s=60)
    assert (result["status"], result["unmet_mw"], result["cost"]) == ("optimal", "0.5", "1250")


def test_ties_fall_the_same_way_whatever_the_order_of_the_lists():
    run = Quarter(4, 0.05).case()
    for offered in run["bids"]:
        if "multipart" not in offered:
            offered["price"] = "90" if offered["direction"] == "up" else "1"
    first = clear(run, time_limit_s=60)
    for key in ("zones", "borders", "bids", "history"):
        random.Random(1).shuffle(run[key])
    assert first["status"] == "optimal"
    assert clear(run, time_limit_s=30) == first


@pytest.mark.parametrize("ticks", [0, 1])
def test_a_search_cut_short_gives_a_valid_result_with_a_true_bound(ticks, monkeypatch):
    clock = count()
    monkeypatch.setattr(search, "monotonic", lambda: 0 if next(clock) < ticks else float("inf"))
    run = Quarter(2, 1).case()
    result = clear(run, time_limit_s=1)
    assert result["status"] == "feasible"
    assert verify(run, result) == []
    assert result["bound"]["unmet_mw"] == "0"
    assert Decimal(result["bound"]["cost"]) <= Decimal(OPTIMA["nordic", 2][1])


def test_a_broken_solver_is_reported_and_spares_the_fallback_and_an_idle_quarter(monkeypatch):
    monkeypatch.setattr(network, "SimpleMinCostFlow", None)
    run, expected = worked("01")
    with pytest.raises(SolverFailed):
        clear(run, time_limit_s=1)
    assert merit_order(run)["accepted"] == expected["accepted"]
    idle = clear(case({"NO1": 0}, bid("up", 5, 41), bid("down", 5, 39, direction="down")), time_limit_s=1)
    assert (idle["status"], idle["accepted"]) == ("optimal", {})


def test_a_selection_that_breaks_the_rules_is_never_returned(monkeypatch):
    monkeypatch.setattr("markets.activation.selection.rules.offers.Offer.holds", lambda offer, volume: True)
    with pytest.raises(SolverFailed, match="breaks the rules"):
        clear(worked("04")[0], time_limit_s=1)


def test_the_largest_numbers_stay_exact():
    offered = (
        bid("a", "999999.9", "-999999.99", exclusive="g", min_mw="999999.9"),
        bid("b", 1000000, 1000000, exclusive="g", min_mw="1000000"),
    )
    result = clear(case({"NO1": 0, "NO2": 1000000}, *offered, atc={("NO1", "NO2"): "1e30"}), time_limit_s=10)
    assert figures(result) == (0, Decimal("25e10"), 1000000)
