"""Shadow prices show what each departure from the relaxation costs at least, and so rule most of them out."""

from operator import mul

from .network import Arc, Network, Point, Score
from .offers import Mode, Offer


class Margins:
    """At any prices, a selection's value (cost + penalty × unmet) is `floor` plus the regrets of its offers and arcs.

    No regret is negative. So a selection within `gap` of the floor has no single regret above `gap`.
    """

    def __init__(self, root: Point) -> None:
        network = root.network
        self.grid, self.penalty = network.grid, network.penalty
        self.prices = prices = network.shadow_prices(root)
        self.floor = sum(map(mul, prices, self.grid.needs))
        for arcs, price in ((self.grid.borders, 0), (self.grid.shortfalls, self.penalty)):
            self.floor += sum(min(price + self.spread(arc), 0) * arc.size for arc in arcs)
        self.floor += sum(self.best(offer) for offer in network.offers + network.settled)

    def spread(self, arc: Arc) -> int:
        return self.prices[arc.tail] - self.prices[arc.head]

    def best(self, offer: Offer) -> int:
        """What an offer costs at least when it is paid its zone's price."""
        paid = self.prices[offer.zone]
        value = offer.low_cost - paid * offer.low
        for price, size in offer.steps:
            if price < paid:
                value += (price - paid) * size
        return value

    def narrow(self, network: Network, best: Score) -> Network:
        """Keeps every selection that is no worse than `best` in both unmet need and cost."""
        gap = best.cost + self.penalty * best.unmet - self.floor
        return Network(self.grid, network.settled + [self._narrow(offer, gap) for offer in network.offers])

    def _narrow(self, offer: Offer, gap: int) -> Offer:
        paid, most = self.prices[offer.zone], self.best(offer) + gap
        modes = []
        for mode in offer.modes:
            low, high, price, fixed, bids, full = mode
            loss = price - paid
            if loss > 0:
                high = min(high, (most - fixed) // loss)
            elif loss < 0:
                low = max(low, -((most - fixed) // -loss))
            elif fixed > most:
                continue
            if low <= high:
                modes.append(mode if high - low == mode.high - mode.low else Mode(low, high, price, fixed, bids, full))
        return offer if modes == offer.modes else Offer(offer.zone, modes)
