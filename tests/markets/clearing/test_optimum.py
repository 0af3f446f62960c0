"""The totals against plain enumeration, which shares no code with the engine."""

import re
from collections import Counter
from decimal import Decimal
from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from markets.clearing.rules import clear, explain, verify
from tests.markets.clearing.examples import auction, bid, border, group, need

SIDES = ("up", "down")


def keeps_limits(case, taken):
    curves = Counter((b["curve"], b["hour"]) for b in taken if "curve" in b)
    on = "".join("01"[any(b["hour"] == h and "limit_group" in b for b in taken)] for h in range(case["hours"]))
    limits = case["limit_groups"][0]
    return (
        all(count == 1 for count in curves.values())
        and "1" * (limits["max_duration"] + 1) not in on
        and all(len(gap) >= limits["rest"] for gap in re.findall("(?<=1)0+(?=1)", on))
    )


def best_hour(case, hour, lack):
    """The best totals of one hour, over every flow on the one border, from B to A."""
    rows = [row for row in case["borders"] if row["start"] <= hour < row["end"]]
    normal, top, cost = (
        (int(rows[0]["ntc"]) // 10, int(rows[0]["ntc"]) // 5, int(rows[0]["cost"])) if rows else (0, 0, 0)
    )
    options = []
    for up, down in product(range(top + 1), repeat=2):
        moved = {("A", "up"): up, ("B", "up"): -up, ("B", "down"): down, ("A", "down"): -down}
        if up + down <= top:
            short = sum(max(0, lack[zone, side, hour] - mw) for (zone, side), mw in moved.items())
            options.append((short, max(0, up + down - normal), (up + down) * cost))
    return min(options)


def enumerate_best(case):
    options = []
    for volumes in product(*([0, *range(int(b["min_mw"]), int(b["mw"]) + 1)] for b in case["bids"])):
        if keeps_limits(case, [b for b, mw in zip(case["bids"], volumes, strict=True) if mw]):
            lack, paid = Counter(), 0
            for row in case["demand"]:
                lack.update(
                    {(row["zone"], row["direction"], h): int(row["mw"]) for h in range(row["start"], row["end"])}
                )
            for b, mw in zip(case["bids"], volumes, strict=True):
                for hour in range(b["hour"], b["hour"] + b.get("block_hours", 1)):
                    lack[b["zone"], b["direction"], hour] -= mw
                    paid += mw * int(b["price"])
            hours = [best_hour(case, hour, lack) for hour in range(case["hours"])]
            options.append(tuple(map(sum, zip((0, 0, paid), *hours, strict=True))))
    return min(options)


def tiny_case(dice):
    hours = dice.randint(1, 4)
    demand = [
        need(dice.randint(0, 4), zone=zone, direction=side, start=h, end=h + 1)
        for zone, side, h in product("AB", SIDES, range(hours))
        if dice.random() < 0.6
    ]
    bids = []
    for n in range(dice.randint(0, 5)):
        zone, side, hour, mw = dice.choice("AB"), dice.choice(SIDES), dice.randrange(hours), dice.randint(1, 4)
        curve, limited = {"curve": zone + side}, {"limit_group": "g"}
        block = {"block_hours": dice.randint(2, hours - hour)} if hours - hour > 1 else {}
        form = dice.choice([{}, block, curve, limited, limited, curve | limited])
        least = str(dice.randint(max(1, mw - 2), mw))
        bids.append(bid(str(n), mw, dice.randint(0, 3), zone=zone, direction=side, hour=hour, min_mw=least, **form))
    borders = [border("B", "A", dice.choice([0, 5, 10, 15]), end=dice.randint(1, hours), cost=str(dice.randint(0, 2)))]
    groups = [group(dice.randint(1, 3), dice.randint(1, 3))]
    return auction(demand, bids, hours=hours, borders=borders, limit_groups=groups)


def assert_best(case):
    result = clear(case, time_limit_s=60)
    assert result["status"] == "optimal"
    assert tuple(Decimal(result[key]) for key in ("shortage", "raised", "cost")) == enumerate_best(case)
    assert verify(case, result) == []
    assert len(explain(case, result)) == len(case["bids"])


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True))
def test_a_tiny_case_clears_to_the_best_of_all_selections(dice):
    assert_best(tiny_case(dice))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True))
def test_a_limit_group_gets_its_best_pattern_of_hours(dice):
    hours = range(7)
    demand = [need(dice.randint(0, 3), start=h, end=h + 1) for h in hours]
    bids = [
        bid(str(h), 3, dice.randint(0, 3), hour=h, min_mw="3", limit_group="g") for h in hours if dice.random() < 0.85
    ]
    assert_best(
        auction(demand, bids, hours=7, borders=[], limit_groups=[group(dice.randint(1, 5), dice.randint(1, 5))])
    )
