"""Sums that staff decide: repayments (Art. 31(2), 45(2), 58(2), 74(2), 87(2)) and disputes (Art. 101(3))."""

from fractions import Fraction

from tests.simulation.calculator.facts import Line


def charges(facts, lines):
    for act in facts.did("claim"):
        yield Line(act.party, "repayment", act.product, "", "", act.at, -Fraction(act.amount))
    granted = {}
    for act in facts.did("dispute"):
        first, most = granted.get(act.line.key, (act.line, 0))
        granted[act.line.key] = first, max(most, Fraction(act.correction or 0))
    for disputed, most in granted.values():
        # What a mended input has given back is not paid again.
        mended = sum(line.amount for line in lines if line.key == disputed.key) - disputed.amount
        yield disputed._replace(amount=max(most - max(mended, 0), 0))
