"""Closing a week: what staff check first, and the basis for eSett."""
