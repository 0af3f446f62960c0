"""The tabs that FCR's pages share."""

from portal.access import Request
from qualification.units.models import Portfolio


def portfolio(request: Request, portfolios: list[Portfolio]) -> Portfolio | None:
    return next(
        (one for one in portfolios if str(one.pk) == request.GET.get("portfolio")), next(iter(portfolios), None)
    )
