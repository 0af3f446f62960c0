"""One reader for every table that is imported."""
