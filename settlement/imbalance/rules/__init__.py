"""The imbalance price and a BRP's imbalance, as pure functions."""
