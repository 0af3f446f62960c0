"""Values and pure functions that every layer shares. Nothing here knows Django, the clock or a file."""
