"""Clears a case: select, break ties, price and verify."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from markets.clearing.rules.case import read_case
from markets.clearing.rules.model import build_model
from markets.clearing.rules.result import write_result
from markets.clearing.rules.selection import Selection
from markets.clearing.rules.solver import solve
from markets.clearing.rules.ties import break_ties
from markets.clearing.rules.verification import faults


def clear(case: dict[str, Any], *, time_limit_s: float) -> dict[str, Any]:
    """The best result found within the time, verified. Raises `Refused` for a faulty case."""
    auction = read_case(case)
    model = build_model(auction)
    program = replace(model.program, integer=np.ones_like(model.program.integer))
    selection = Selection([0] * len(auction.bids))
    bound = None
    for weights in (model.shortage, model.raised, program.cost) if len(program.cost) else ():
        outcome = solve(replace(program, cost=weights), time_limit_s)
        time_limit_s -= outcome.spent_s
        if outcome.x is not None:
            selection = model.selection(outcome.x)
        if outcome.x is None or not outcome.proven:
            bound = ceil(max(0, outcome.bound - 1)) if weights is program.cost else 0
            break
        program = program.capped(weights, weights @ outcome.x.round())
    result = write_result(auction, break_ties(auction, selection), bound)
    if faults(auction, result):
        return write_result(auction, Selection([0] * len(auction.bids)), 0)
    return result
