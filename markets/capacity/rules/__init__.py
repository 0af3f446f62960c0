"""The terms for capacity bids, as pure values and functions."""
