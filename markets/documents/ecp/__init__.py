"""Carries documents to and from an ECP endpoint or an EDX toolbox (Art. 4(1))."""
