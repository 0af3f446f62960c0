"""What every market that takes bids shares. Start at `market.Market`. It has no tables of its own."""
