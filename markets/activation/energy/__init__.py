"""Activated energy: its volume, its price, and the deductions where it was not offered or not delivered."""
