"""Obligations change hands: moves between own station groups, and transfers to other providers."""
