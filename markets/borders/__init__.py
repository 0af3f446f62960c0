"""Border capacity, which both the capacity auctions and the selection of energy bids use."""
