"""Sums of each day's latest settlement run, so that no page reads a month of lines or orders."""

from django.db import models

from portal.fields import ExactField
from portal.models import PartyOwned
from settlement.models import Run


class Recorded(models.Model):
    """The day's sums are those of this run, or of a later one."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="recorded")


class Trade(PartyOwned):
    """What a party was paid for and charged in one market and day."""

    day = models.DateField(db_index=True)
    product = models.CharField(max_length=40)
    zone = models.CharField(max_length=20)
    direction = models.CharField(max_length=10)
    capacity_mwh = ExactField(places=6)
    capacity_eur = ExactField(places=2)
    energy_mwh = ExactField(places=6)  # upward is positive
    energy_eur = ExactField(places=2)
    shortfall_mwh = ExactField(places=6)
    deductions_eur = ExactField(places=2)


class Conduct(PartyOwned):
    """How a provider answered and delivered on one day, in all products."""

    day = models.DateField(db_index=True)
    orders = models.PositiveIntegerField()
    refused = models.PositiveIntegerField()
    unanswered = models.PositiveIntegerField()
    timed = models.PositiveIntegerField()  # the answers that have a time; one by telephone has none
    answer_s = models.PositiveBigIntegerField()
    slowest_s = models.PositiveIntegerField(null=True)
    ordered_mwh = ExactField(places=6)  # less what the grid made impossible
    undelivered_mwh = ExactField(places=6)
    unmeasured_mwh = ExactField(places=6)  # confirmed, and counted as delivered for want of a measurement
    heartbeats = models.PositiveIntegerField()
    heartbeats_answered = models.PositiveIntegerField()
    # The sums of its trades, so that a list of providers reads one table.
    capacity_mwh = ExactField(places=6)
    shortfall_mwh = ExactField(places=6)
    deductions_eur = ExactField(places=2)


class EnergyOffers(PartyOwned):
    """A provider's energy bids in one market and day. A margin is how far a price lies beyond the day-ahead price."""

    day = models.DateField(db_index=True)
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    offered = ExactField(places=3)  # MWh
    priced = ExactField(places=3)  # those of them that have a margin
    margins = ExactField(places=5)  # EUR, had they all been ordered
    highest = ExactField(places=2, null=True)
    dearest = models.BigIntegerField(null=True)  # the bid with that margin
    activated = ExactField(places=6)
    qualified = ExactField(places=3, default=0)  # MWh, had its groups offered all that they may, all day

    class Meta:
        indexes = [models.Index(fields=["product", "direction", "day"], name="energy_offers_range")]


class NeedDay(models.Model):
    """A zone's quarters with a need for mFRR energy in one direction. Volumes are their MW, added up."""

    day = models.DateField(db_index=True)
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    quarters = models.PositiveSmallIntegerField()
    demand = ExactField(places=1)
    offered = ExactField(places=1)
    imports = ExactField(places=1)  # possible ones
    pivotal_quarters = models.PositiveSmallIntegerField()
    pivotal = models.JSONField()  # quarters by a party's id
    curve = models.JSONField()  # MW by margin, rounded up to two digits


class EnergyPrices(models.Model):
    day = models.DateField()
    zone = models.CharField(max_length=3)
    series = models.CharField(max_length=10)  # up, down, imbalance or day-ahead
    prices = models.JSONField()  # for each hour of the clock, that hour and then its prices in cents

    class Meta:
        constraints = [models.UniqueConstraint(fields=["zone", "series", "day"], name="energy_prices_once")]
