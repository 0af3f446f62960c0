"""Bids, auctions and obligations."""
