"""Who may bid, with what, and how much."""
