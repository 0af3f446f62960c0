"""Imbalance settlement: what BRPs report, the imbalance price, and the lines that follow (Art. 88, 90-102)."""
