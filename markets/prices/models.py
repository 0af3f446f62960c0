"""What the day-ahead market hands over, by quarter: prices, and the capacity of borders."""

from django.db import models

from portal.fields import ExactField


class DayAheadPrice(models.Model):
    zone = models.CharField(max_length=3)
    start = models.DateTimeField()
    price = ExactField(places=2)
    received_at = models.DateTimeField(null=True)  # of the first price, which opened the zone; none if not known

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "zone"], name="day_ahead_once")]


class Border(models.Model):
    """One way of a border."""

    from_zone = models.CharField(max_length=3)
    to_zone = models.CharField(max_length=3)
    start = models.DateTimeField()
    ntc = ExactField(places=1)  # a share of this may hold reserves (Art. 14(3))
    atc = ExactField(places=1)  # what is left for balancing energy
    cost = ExactField(places=2)  # EUR per MW and hour of reserving it
    energy_only = models.BooleanField(default=False)  # it came after the day's capacity auctions

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["start", "from_zone", "to_zone"], name="border_once"),
            models.CheckConstraint(condition=models.Q(ntc__gte=0, atc__gte=0, cost__gte=0), name="border_not_negative"),
        ]
