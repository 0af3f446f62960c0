"""Settlement between TSOs. Articles cited in this package are those of the TSOs' settlement method."""
