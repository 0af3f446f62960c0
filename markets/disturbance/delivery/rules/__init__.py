"""The deductions and corrections of mFRR-D, as pure functions."""
