"""Selects mFRR energy bids for one quarter. Cases and results are the JSON that docs/selection.md describes."""

from markets.clearing.rules import Reason

from .case import SolverFailed
from .reasons import explain
from .run import clear, merit_order, prices, reach, unavailable, verify

__all__ = ["Reason", "SolverFailed", "clear", "explain", "merit_order", "prices", "reach", "unavailable", "verify"]
