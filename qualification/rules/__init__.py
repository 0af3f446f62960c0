"""The rules of qualification, as pure values and functions."""
