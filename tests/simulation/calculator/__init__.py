"""A second calculator of the Norwegian amounts, written from the 2026 terms. It imports nothing of the product.

It takes awards, bids standing, and orders with their answers as they were recorded, and works out the rest in exact
fractions, slowly and plainly. Mend it only where it misreads the terms, never to agree with the product.
"""

from tests.simulation.calculator import capacity, claims, deductions, energy, imbalance


def settle(facts):
    """The lines of the settled days."""
    marginal, prices = capacity.marginal_prices(facts), energy.mfrr_prices(facts)
    lines = [
        *capacity.payments(facts, marginal),
        *energy.payments(facts, prices),
        *deductions.charges(facts, marginal),
        *imbalance.charges(facts, prices),
    ]
    return [line for line in [*lines, *claims.charges(facts, lines)] if line.day in facts.days]
