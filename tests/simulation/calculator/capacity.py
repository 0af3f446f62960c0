"""Marginal capacity prices, and what an award is paid (Art. 20, 21, 28, 36, 37, 43, 50, 51 and 56)."""

from collections import defaultdict
from fractions import Fraction
from math import ceil, floor

from tests.simulation.calculator.facts import Line
from tests.simulation.cast import HOUR, steps


def auction_prices(case, accepted, flows):
    """By (zone, direction, the hour's number)."""
    taken = [bid for bid in case["bids"] if Fraction(accepted.get(bid["id"], 0))]
    prices = defaultdict(Fraction)
    for bid in taken:
        if bid.get("block_hours", 1) == 1:
            place = bid["zone"], bid["direction"], bid["hour"]
            prices[place] = max(prices[place], Fraction(bid["price"]))
    floors = list(_floors(case, flows))
    _spread(prices, floors)
    blocks = [bid for bid in taken if bid.get("block_hours", 1) > 1]
    for bid in sorted(blocks, key=lambda bid: -Fraction(bid["price"])):
        places = [(bid["zone"], bid["direction"], bid["hour"] + n) for n in range(bid["block_hours"])]
        level = _level([prices[place] for place in places], Fraction(bid["price"]) * len(places))
        prices.update({place: max(prices[place], level) for place in places})
        _spread(prices, floors)
    return prices


def _floors(case, flows):
    """(a, b, margin): a's price is at least b's less the margin."""
    use = defaultdict(Fraction)
    for flow in flows:
        a, b, direction, hour = flow["from"], flow["to"], flow["direction"], flow["hour"]
        use[(a, b, hour) if direction == "up" else (b, a, hour)] += Fraction(flow["mw"])
        yield (b, direction, hour), (a, direction, hour), 0
    for border in case.get("borders", []):
        a, b, cost = border["from"], border["to"], Fraction(border.get("cost", 0))
        limit = floor(Fraction(border["ntc"]) / 10) - Fraction(border.get("taken", 0))
        for hour in range(border["start"], border["end"]):
            if use[a, b, hour] < limit:
                yield (a, "up", hour), (b, "up", hour), cost
                yield (b, "down", hour), (a, "down", hour), cost


def _spread(prices, floors):
    while low := [(a, prices[b] - margin) for a, b, margin in floors if prices[a] < prices[b] - margin]:
        for place, least in low:
            prices[place] = max(prices[place], least)


def _level(prices, owed):
    """The lowest whole cent to which a block's cheapest hours must rise, for the block to be paid what it asked."""
    if sum(prices) >= owed:
        return 0
    prices = sorted(prices)
    return min(Fraction(ceil((owed - sum(prices[n:])) / n * 100), 100) for n in range(1, len(prices) + 1))


def marginal_prices(facts):
    """By (product, zone, direction, hour). A price that nothing set is 0."""
    prices = defaultdict(Fraction)
    for product, midnight, case, accepted, flows in facts.auctions:
        for (zone, direction, hour), price in auction_prices(case, accepted, flows).items():
            prices[product, zone, direction, midnight + hour * HOUR] = price
    for award in [*facts.awards, *facts.ended]:
        if award.product == "mFRR-D" and not award.as_bid:
            place = award.product, award.won_in, award.direction, award.start
            prices[place] = max(prices[place], award.asked)
    for act in facts.did("release-price"):
        if act.corrected_to and act.price != "energy":
            for hour in steps(act.start, act.end, HOUR):
                prices[act.price, act.zone, act.direction, hour] = Fraction(act.corrected_to)
    return prices


def paid(facts, award, marginal):
    place = award.product, award.won_in, award.direction, award.start
    if award.as_bid:
        return award.asked
    mended = facts.did("release-price", award.start, price=award.product, zone=award.won_in, direction=award.direction)
    return max(marginal[place], award.asked) if any(act.corrected_to for act in mended) else marginal[place]


def deducted_at(facts, award, marginal):
    """Where no marginal price was set, the price paid stands in."""
    return marginal[award.product, award.won_in, award.direction, award.start] or paid(facts, award, marginal)


def payments(facts, marginal):
    """The winner is paid, whoever delivers (Art. 24(6), 40(6), 54(6))."""
    for award in facts.awards:
        place = award.product, facts.zone(award.group, award.start), award.direction, award.start
        if award.as_bid or not facts.is_held(*place[:2], award.start, direction=award.direction):
            yield Line(award.winner, "capacity", *place, award.mw * paid(facts, award, marginal))
