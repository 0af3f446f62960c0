"""A result's figures in few rows, so that a year is read about as fast as a week."""

from django.db import models

from markets.capacity.models import Clearing
from portal.fields import ExactField
from portal.models import PartyOwned


class PriceDay(models.Model):
    clearing = models.ForeignKey(Clearing, models.PROTECT, related_name="+")
    day = models.DateField()
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    prices = models.JSONField()  # [hour of the clock, cents] for each hour in which a price was set

    class Meta:
        indexes = [models.Index(fields=["zone", "direction", "day"], name="price_day_place")]
        constraints = [models.UniqueConstraint(fields=["clearing", "zone", "direction"], name="price_day_once")]


class BidDay(PartyOwned):
    """The MW·h that a provider offered in the auction, and those that the auction accepted."""

    clearing = models.ForeignKey(Clearing, models.PROTECT, related_name="+")
    day = models.DateField()
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    offered = ExactField(places=1)
    accepted = ExactField(places=1)

    class Meta:
        indexes = [models.Index(fields=["party", "zone", "direction", "day"], name="bid_day_place")]
        constraints = [models.UniqueConstraint(fields=["clearing", "party", "zone", "direction"], name="bid_day_once")]
