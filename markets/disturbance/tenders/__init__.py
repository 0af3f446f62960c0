"""The capacity market for mFRR-D (Art. 46-51)."""
