"""Mail on its way out. `portal.notices` writes it."""
