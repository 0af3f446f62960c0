"""The capacity auction. Cases and results are the JSON that docs/clearing.md describes."""

from markets.clearing.rules.auction import clear
from markets.clearing.rules.reasons import Reason, explain
from markets.clearing.rules.result import Progress, gap_percent
from markets.clearing.rules.verification import verify

__all__ = ["Progress", "Reason", "clear", "explain", "gap_percent", "verify"]
