"""The daily capacity markets for aFRR and mFRR."""
