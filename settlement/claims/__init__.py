"""Claims for repayment, as lines of the settlement."""
