"""The product and direction that a page's address asks for."""

from typing import Any

from markets.capacity.rules.terms import MARKETS
from portal.access import Request
from portal.rules.products import Direction, Product
from portal.web.pages import pick


def market(request: Request) -> dict[str, Any]:
    """What `markets/capacity/tabs.html` needs."""
    return {
        "products": list(MARKETS),
        "product": pick(request, "product", MARKETS, Product.MFRR),
        "directions": list(Direction),
        "direction": pick(request, "direction", Direction, Direction.UP),
    }
