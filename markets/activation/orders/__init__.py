"""Activation orders: sending them, their answers, and those that staff give by hand."""
