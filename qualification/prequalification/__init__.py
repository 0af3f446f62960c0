"""Prequalification of a regulating object for one product and direction (Art. 6(3)(b))."""
