"""What other subjects ask about metering points."""

from datetime import date

from django.db.models import QuerySet
from django_scopes import scopes_disabled

from portal.models import Organisation
from qualification.models import valid_on
from qualification.resources.models import MeteringPoint


def points_of_brp(brp: Organisation, day: date) -> QuerySet[MeteringPoint]:
    """The points that this BRP is responsible for on a day, whichever provider (`party`) has registered them."""
    with scopes_disabled():
        return MeteringPoint.objects.filter(valid_on(day), brp=brp).select_related("party").order_by("code")
