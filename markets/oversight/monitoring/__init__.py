"""Market monitoring: competition in the capacity auctions, and the leads that it gives (preamble, point 6)."""
