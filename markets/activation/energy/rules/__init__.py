"""The formulas of Art. 44 and 71-73, which previews and the settlement share."""
