"""Settlement lines, runs and reports."""
