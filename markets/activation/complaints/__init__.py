"""Complaints about the recorded time of an mFRR activation, under section 8 of the 2024 terms."""
