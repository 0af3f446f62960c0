"""The schedule, and what is in flight when it runs."""
