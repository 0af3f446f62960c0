"""Each kind of auction, as the monitoring's rules take it."""
