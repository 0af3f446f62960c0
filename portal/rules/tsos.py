"""The two TSOs. Norway's runs all but FCR."""

NORWAY, SWEDEN = "NO", "SE"
BOTH = (NORWAY, SWEDEN)


def section(number: str) -> str:
    """Cites Sweden's terms."""
    return f"FCR terms {number}"


def cite(country: str, article: str, swedish_section: str = "") -> str:
    """For what both TSOs do. Where Sweden's terms are silent, its parties get no citation."""
    return article if country == NORWAY else swedish_section and section(swedish_section)
