"""The tabs that FCR's pages share."""

from collections.abc import Iterable

from portal.access import Request
from qualification.units.models import Portfolio


def pick(request: Request, name: str, options: Iterable[str]) -> str:
    """The option that the address names, or else the first."""
    options = list(options)
    return request.GET[name] if request.GET.get(name) in options else options[0]


def portfolio(request: Request, portfolios: list[Portfolio]) -> Portfolio | None:
    return next(
        (one for one in portfolios if str(one.pk) == request.GET.get("portfolio")), next(iter(portfolios), None)
    )
