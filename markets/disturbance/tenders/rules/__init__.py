"""The terms of a tender, as pure functions."""
