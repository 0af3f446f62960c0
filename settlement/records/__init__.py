"""What each party sold and how well it delivered, and the monthly report of the market."""
