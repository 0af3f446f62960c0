"""Capacity prices over many days, and how a provider's bids have fared."""
