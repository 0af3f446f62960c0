"""Which zones and TSOs there are, and the sharing keys, on a delivery day."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from portal.rules.zones import ZONES, country
from settlement.tso.models import SharingKey, Zone

Pair = tuple[str, str]


def pair(a: str, b: str) -> Pair:
    """A border, whichever way it is crossed."""
    return min(a, b), max(a, b)


def tsos_on(day: date) -> dict[str, str]:
    """By zone."""
    named = Zone.objects.filter(valid_from__lte=day).order_by("valid_from").values_list("zone", "tso")
    return {zone: country(zone) for zone in ZONES} | dict(named)


def keys_on(day: date) -> dict[Pair, list[tuple[str, Decimal]]]:
    dated: dict[tuple[Pair, date], list[tuple[str, Decimal]]] = defaultdict(list)
    for key in SharingKey.objects.filter(valid_from__lte=day).order_by("valid_from", "pk"):
        dated[(key.from_zone, key.to_zone), key.valid_from].append((key.owner, key.share))
    return {border: key for (border, _since), key in dated.items()}
