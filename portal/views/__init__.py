"""Pages that belong to no market."""
