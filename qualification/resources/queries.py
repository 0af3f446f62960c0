"""What other subjects ask about metering points."""

from datetime import date

from django.db.models import F, Q, QuerySet
from django_scopes import scopes_disabled

from portal.models import Organisation
from qualification.models import valid_on
from qualification.resources.models import MeteringPoint, ObjectPeriod, RegulatingObject


def periods_from(day: date) -> QuerySet[ObjectPeriod]:
    return ObjectPeriod.objects.exclude(valid_until__lte=day)


def removed_objects(today: date) -> QuerySet[RegulatingObject]:
    """Those whose removal has taken effect. One that is only announced changes nothing yet."""
    return RegulatingObject.objects.exclude(pk__in=periods_from(today).values("object"))


def points_of_brp(brp: Organisation, day: date) -> QuerySet[MeteringPoint]:
    """The points that this BRP is responsible for on a day, whichever provider (`party`) has registered them."""
    with scopes_disabled():
        return MeteringPoint.objects.filter(valid_on(day), brp=brp).select_related("party").order_by("code")


def points_without_brp(today: date) -> QuerySet[MeteringPoint]:
    """The points in scope that outlast their BRP's balance agreement, now or from a day that is announced."""
    outlasts = Q(valid_until=None) | Q(valid_until__gt=F("brp__brp_until"))
    points = MeteringPoint.objects.filter(outlasts, brp__brp_until__isnull=False)
    return points.exclude(valid_until__lte=today)
