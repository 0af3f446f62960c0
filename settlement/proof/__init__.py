"""Checks a settled week against its inputs, its ledger and its invoices."""
