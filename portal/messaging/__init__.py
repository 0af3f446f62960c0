"""Notices and alarms."""
