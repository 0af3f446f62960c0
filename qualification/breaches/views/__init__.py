"""The pages for breaches."""
