"""Ordering mFRR-D, and settling what was and was not delivered (Art. 15, 55-57, 77-86)."""
