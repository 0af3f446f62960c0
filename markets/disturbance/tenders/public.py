"""What everyone may know of a tender: the invitation and the total result, and never a single bid (Art. 5, 47)."""

from typing import Any

from django.db.models import Count, QuerySet

from markets.disturbance.models import Lot, Tender

COLUMNS = ("tender", "segment", "zone", "direction", "hours", "demand", "procured", "price")


def lots(tenders: QuerySet[Tender]) -> list[dict[str, Any]]:
    found = Lot.objects.filter(segment__tender__in=tenders).select_related("segment__tender")
    return [
        {
            "id": lot.pk,
            "tender": (tender := lot.segment.tender).name,
            "start": tender.start,
            "end": tender.end,
            "closes_at": tender.closes_at,
            "binding_until": tender.binding_until,
            "segment": lot.segment.name,
            "title": lot.segment.title,
            "times": lot.segment.times,
            "zone": lot.zone,
            "direction": lot.direction,
            "hours": lot.length,
            "demand": lot.mw,
            "procured": lot.procured_mw,
            "price": lot.price,
        }
        for lot in found.annotate(length=Count("segment__hours")).order_by("-segment__tender__start", "pk")
    ]
