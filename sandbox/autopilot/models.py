from django.db import models

from portal.models import Organisation


class Autopilot(models.Model):
    """A provider without a row has both."""

    party = models.OneToOneField(Organisation, models.CASCADE, related_name="+")
    heartbeats = models.BooleanField(default=True)
    orders = models.BooleanField(default=True)
