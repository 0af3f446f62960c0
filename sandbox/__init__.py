"""The simulated market. Active only where the database says that it is a sandbox."""
