"""The collateral that a BRP must hold (Art. 89(1)(g)), set against what it has posted."""
