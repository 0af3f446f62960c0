"""The tables that a TSO moves in with."""
