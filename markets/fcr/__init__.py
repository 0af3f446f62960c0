"""Sweden's FCR market: auctions, buy-backs, plans and energy."""
