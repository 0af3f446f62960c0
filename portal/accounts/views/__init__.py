"""The pages for people and agents."""
