"""A sandbox answers heartbeats and orders for each provider, until the provider takes over."""
