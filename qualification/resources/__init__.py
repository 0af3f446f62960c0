"""Metering points, their resources, and the regulating objects and flexibility groups that these form."""
