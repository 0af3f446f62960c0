"""Prices follow from the selection: start, spread and lift (Art. 20 and 36)."""

from collections import defaultdict
from collections.abc import Iterable

from markets.clearing.rules.case import Case, Node, flows_on
from markets.clearing.rules.selection import Selection, border_use

Prices = dict[Node, int]
Links = dict[Node, list[tuple[Node, int]]]  # a node's price, less the discount, is a floor under the linked node's


def prices(case: Case, selection: Selection) -> Prices:
    price = dict.fromkeys(case.nodes(), 0)
    accepted = [bid for bid, mw in zip(case.bids, selection.accepted, strict=True) if mw]
    for bid in accepted:
        if case.pay_as_bid or not bid.is_block:
            for node in bid.nodes:
                price[node] = max(price[node], bid.price)
    if case.pay_as_bid:
        return price
    links = _links(case, selection)
    _spread(price, links, price)
    for block in sorted((bid for bid in accepted if bid.is_block), key=lambda bid: -bid.price):
        level = _level([price[node] for node in block.nodes], block.price * len(block.nodes))
        lifted = [node for node in block.nodes if price[node] < level]
        price |= dict.fromkeys(lifted, level)
        _spread(price, links, lifted)
    return price


def _links(case: Case, selection: Selection) -> Links:
    links: Links = defaultdict(list)
    for flow in selection.flows:
        links[flow.exporter].append((flow.importer, 0))
    use = border_use(selection)
    for way, border in case.borders.items():
        if use[way] < border.normal:
            for flow in flows_on(way):
                links[flow.importer].append((flow.exporter, border.cost))
    return links


def _spread(price: Prices, links: Links, changed: Iterable[Node]) -> None:
    waiting = sorted(changed, key=price.__getitem__)
    while waiting:
        node = waiting.pop()
        for other, discount in links.get(node, ()):
            if price[other] < price[node] - discount:
                price[other] = price[node] - discount
                waiting.append(other)


def _level(hourly: list[int], owed: int) -> int:
    """The lowest floor under the hourly prices at which they sum to what is owed."""
    if sum(hourly) >= owed:
        return 0
    hourly = sorted(hourly)
    # Lifting only the n cheapest hours is enough at this level; the true floor is the least of them.
    return min(-((sum(hourly[n:]) - owed) // n) for n in range(1, len(hourly) + 1))
