"""Many rows in and out of either database."""
