"""Where a provider stands today, on one page."""
