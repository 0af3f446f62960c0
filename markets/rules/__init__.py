"""Rules that all markets share."""
