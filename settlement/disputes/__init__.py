"""A participant reports an error in a line, and staff answer or correct it (Art. 101(3))."""
