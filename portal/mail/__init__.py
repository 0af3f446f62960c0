"""Mail on its way out. `portal.messaging.notices` writes it."""
