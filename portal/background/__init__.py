"""Long work that is asked for in the browser runs in the background, and its page shows how far it has come."""
