from django.db import models

from portal.fields import ExactField
from portal.models import PartyOwned
from qualification.models import StationGroup


class Reported(PartyOwned):
    """For a station group and a quarter. A later report replaces it."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    received_at = models.DateTimeField()

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["start", "group"], name="%(class)s_once")]


class ProductionPlan(Reported):
    mw = ExactField(places=3)


class SystemData(Reported):
    min_mw = ExactField(places=3)
    max_mw = ExactField(places=3)
    droop = ExactField(places=2, null=True)  # per cent
