"""The TSOs' settlement method as pure functions."""
