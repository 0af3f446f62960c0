"""A past week settled again under one changed figure. Nothing is stored."""
