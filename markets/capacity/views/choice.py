"""The product and direction that a page's address asks for."""

from collections.abc import Iterable
from typing import Any

from markets.capacity.rules.terms import MARKETS
from portal.access import Request
from portal.rules.products import Direction, Product


def pick(request: Request, name: str, options: Iterable[str], default: str) -> str:
    return next((str(option) for option in options if option == request.GET.get(name)), str(default))


def market(request: Request) -> dict[str, Any]:
    """What `markets/capacity/tabs.html` needs."""
    return {
        "products": list(MARKETS),
        "product": pick(request, "product", MARKETS, Product.MFRR),
        "directions": list(Direction),
        "direction": pick(request, "direction", Direction, Direction.UP),
    }
