"""Bids as values, and what sending them changes."""
