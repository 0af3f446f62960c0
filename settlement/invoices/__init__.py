"""Weekly invoices and credit notes (Art. 101(2))."""
