"""What other subjects ask about metering points and regulating objects."""

from collections.abc import Collection
from datetime import date

from django.db.models import QuerySet
from django_scopes import scopes_disabled

from portal.models import Organisation
from qualification.models import valid_on
from qualification.resources.models import MeteringPoint, ObjectPeriod


def points_of_brp(brp: Organisation, day: date) -> QuerySet[MeteringPoint]:
    """The points that this BRP is responsible for on a day, whichever provider (`party`) has registered them."""
    with scopes_disabled():
        return MeteringPoint.objects.filter(valid_on(day), brp=brp).select_related("party").order_by("code")


def periods_on(object_ids: Collection[int], day: date) -> dict[int, ObjectPeriod]:
    """What each object is on a day or, if it is registered from a later day, what it will first be."""
    periods = ObjectPeriod.objects.filter(object__in=object_ids).exclude(valid_until__lte=day)
    return {period.object_id: period for period in periods.select_related("object", "brp").order_by("-valid_from")}
