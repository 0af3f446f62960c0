"""Registering a company, and applying to become a BSP (Art. 6) or a BRP (Art. 89)."""
