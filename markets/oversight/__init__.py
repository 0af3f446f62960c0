"""What staff decide across the markets: inquiries, held prices, borders and changes of zones."""
