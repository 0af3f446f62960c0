"""What staff do when the ordinary run of the markets is not enough."""
