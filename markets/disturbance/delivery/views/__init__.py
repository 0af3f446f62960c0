"""The pages of mFRR-D in operation."""
