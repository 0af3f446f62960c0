"""People and how they sign in, the organisations that they act for, and agents."""
