"""The pages of the capacity markets."""
