"""One auction or tender: each of its hours or lots, and the providers in the chosen one."""

from collections.abc import Callable, Mapping
from typing import Any

from django.utils.translation import gettext

from markets.oversight.monitoring.examined.base import Examined
from markets.oversight.monitoring.queries import percent
from markets.oversight.monitoring.rules.supply import Hour
from markets.oversight.monitoring.views.common import supply_chart
from portal.access import Request
from portal.models import Organisation
from portal.rules.numbers import cents
from portal.web.pages import pick


def breakdown(
    request: Request, auction: Examined, found: Mapping[int, Hour], label: Callable[[int], str], zone: str = ""
) -> dict[str, Any]:
    """What `markets/monitoring/breakdown.html` needs."""
    if not found:
        return {}
    parties = Organisation.objects.in_bulk({provider for hour in found.values() for provider in hour.providers})
    rows = [
        {"number": str(n), "time": label(n), "hour": hour, "pivotal": [parties[provider] for provider in hour.pivotal]}
        for n, hour in found.items()
    ]
    dearest = max(found, key=lambda n: (found[n].price or 0, found[n].demand))
    hour = found[number := int(pick(request, "hour", map(str, found), str(dearest)))]
    steps = sorted((offer.price, offer.mw) for own in hour.providers.values() for offer in own.offers)
    title = gettext("Supply and demand: %(place)s") % {"place": ", ".join(filter(None, (zone, label(number))))}
    positions = [
        {"party": parties[provider], "own": own, "share": percent(own.offered, hour.offered)}
        | {"mean": cents(own.mean), "url": auction.bid(own.offers[-1].id).get_absolute_url()}
        for provider, own in sorted(hour.providers.items(), key=lambda item: -item[1].offered)
    ]
    chart = supply_chart(title, steps, hour.demand, hour.imports)
    page = {"rows": rows, "number": str(number), "chart": chart, "positions": positions}
    return page | {"is_published": auction.published_at is not None}
