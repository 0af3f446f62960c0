"""Market messages, which everyone may read."""
