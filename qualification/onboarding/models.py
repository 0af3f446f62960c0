from django.db import models

from portal.models import PartyOwned
from qualification.models import StationGroup
from qualification.resources.models import RegulatingObject


class CarriedObject(PartyOwned):
    """An object as the last import gave it, so that the next one undoes no change that was made in the portal."""

    object = models.OneToOneField(RegulatingObject, models.PROTECT, related_name="+")
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+")
    whole = models.BooleanField()  # it stands for all of a group whose objects were not named
    shape = models.JSONField()
