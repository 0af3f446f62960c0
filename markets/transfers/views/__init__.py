"""The pages of moves and transfers, and of the ledger."""
