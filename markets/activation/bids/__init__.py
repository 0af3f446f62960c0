"""Energy bids for mFRR and mFRR-D."""
