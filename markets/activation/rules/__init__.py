"""The activation market's tables and figures that belong to no single step of it."""
