"""The pages of the tenders."""
