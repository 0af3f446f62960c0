"""Settlement as pure functions."""
