from collections import defaultdict
from typing import Any

from django.db import migrations
from django.db.models import F, Q, Sum

from portal.rules.markettime import LEGAL


def add_up(apps: Any, _editor: Any) -> None:
    price_day, bid_day = (apps.get_model("statistics", name) for name in ("PriceDay", "BidDay"))
    clearings, results, outcomes = (
        apps.get_model("capacity", name)._base_manager for name in ("Clearing", "ZoneResult", "Outcome")
    )
    was_set = Q(price__gt=0) | Q(procured__gt=0) | Q(shortage__lt=F("demand"))
    for pk, day in list(clearings.filter(current=True).values_list("pk", "auction__day")):
        prices = defaultdict(list)
        for row in results.filter(was_set, clearing=pk).order_by("start"):
            prices[row.zone, row.direction].append([row.start.astimezone(LEGAL).hour, int(100 * row.price)])
        price_day._base_manager.bulk_create(
            price_day(clearing_id=pk, day=day, zone=zone, direction=direction, prices=own)
            for (zone, direction), own in prices.items()
        )
        place = {
            "party_id": F("hour__bid__party"),
            "zone": F("hour__bid__zone"),
            "direction": F("hour__bid__direction"),
        }
        sums = (
            outcomes.filter(clearing=pk).values(**place).annotate(offered=Sum("hour__mw"), accepted=Sum("accepted_mw"))
        )
        bid_day._base_manager.bulk_create(bid_day(clearing_id=pk, day=day, **row) for row in sums)


class Migration(migrations.Migration):
    dependencies = [("statistics", "0001_initial")]

    operations = [migrations.RunPython(add_up, migrations.RunPython.noop)]
