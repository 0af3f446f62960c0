"""Moving in: the parties, groups and people that a TSO brings from the system that it had."""
