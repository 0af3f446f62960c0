"""The weekly report: its figures, files and pages."""
