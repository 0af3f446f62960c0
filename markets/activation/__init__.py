"""mFRR energy activation."""
