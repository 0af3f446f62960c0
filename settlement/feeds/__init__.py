"""Watches the inputs that the markets and the settlement depend on, and fetches the day-ahead prices."""
