"""The terms as pure values and functions."""
