"""Selection of mFRR energy bids."""
