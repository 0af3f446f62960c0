"""Sums of each published auction, so that no page reads a month of bids, and the leads found in them."""

from decimal import Decimal
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.capacity.models import Bid, Clearing
from markets.disturbance.models import Tender, TenderBid
from markets.fcr import models as fcr
from markets.oversight.models import Inquiry
from portal.fields import ExactField
from portal.models import PartyOwned
from portal.rules.markettime import clock_label, hours
from portal.text.wording import word

EXTRA = "extra"  # the stage of an extra mFRR-D tender


class Summed(models.Model):
    """One of these three has its sums. Later ones are compared with its profile, which has every provider's prices."""

    clearing = models.OneToOneField(Clearing, models.PROTECT, null=True, related_name="summed")
    fcr_auction = models.OneToOneField(fcr.Auction, models.PROTECT, null=True, related_name="summed")
    tender = models.OneToOneField(Tender, models.PROTECT, null=True, related_name="summed")
    day = models.DateField(db_index=True)  # the first of delivery
    product = models.CharField(max_length=12)
    stage = models.CharField(max_length=5, blank=True)
    profile = models.JSONField()

    @classmethod
    def withdrawn(cls) -> "models.QuerySet[Summed]":
        return cls.objects.filter(clearing__in=Clearing.objects.filter(current=False))

    @classmethod
    def standing(cls) -> "models.QuerySet[Summed]":
        return cls.objects.exclude(pk__in=cls.withdrawn())


class Place(models.Model):
    summed = models.ForeignKey(Summed, models.PROTECT, related_name="+")
    day = models.DateField(_("day"))
    product = models.CharField(_("product"), max_length=12)
    stage = models.CharField(_("auction"), max_length=5, blank=True)
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)

    class Meta:
        abstract = True


class ZoneHour(Place):
    """An hour with demand, in a daily auction of aFRR or mFRR."""

    start = models.DateTimeField(_("hour"))
    demand = ExactField(places=1)
    offered = ExactField(places=1)
    imports = ExactField(places=1)  # possible ones
    price = ExactField(places=2, null=True)  # none before the result
    hhi = models.PositiveIntegerField(null=True)  # none where nothing was offered
    rsi = ExactField(places=2, null=True)  # the lowest
    pivotal = models.JSONField()  # the parties' ids


class ZoneDay(Place):
    """Volumes are in MW·h, over the hours in which any zone had demand in this direction."""

    hours = models.PositiveSmallIntegerField()
    demand = ExactField(places=1)
    offered = ExactField(places=1)
    procured = ExactField(places=1)
    shortage = ExactField(places=1)
    payment = ExactField(places=3)
    priced_hours = models.PositiveSmallIntegerField()
    price_sum = ExactField(places=2)
    highest = ExactField(places=2, null=True)
    offered_hours = models.PositiveSmallIntegerField()
    hhi_sum = models.PositiveIntegerField()
    demand_hours = models.PositiveSmallIntegerField()
    pivotal_hours = models.PositiveSmallIntegerField()
    imports = ExactField(places=1)
    curve = models.JSONField()  # MW·h by price, rounded up to two digits

    class Meta:
        indexes = [models.Index(fields=["product", "direction", "day"], name="zone_day_range")]


class ProviderDay(Place, PartyOwned):
    """Over the same hours. A provider that is prequalified has a row even if it offered nothing."""

    qualified = ExactField(places=3)
    offered = ExactField(places=1)
    asked = ExactField(places=3)  # EUR, had all of it been paid as bid
    highest = ExactField(places=2, null=True)
    accepted = ExactField(places=1)
    payment = ExactField(places=3)
    pivotal_hours = models.PositiveSmallIntegerField()

    class Meta:
        indexes = [models.Index(fields=["product", "direction", "day"], name="provider_day_range")]


class Lead(Place, PartyOwned):
    """Bidding that differed from the provider's usual, and that a trial clearing found to have cost money."""

    # One of these is the bid to ask about.
    daily_bid = models.ForeignKey(Bid, models.PROTECT, null=True, related_name="+")
    fcr_bid = models.ForeignKey(fcr.Bid, models.PROTECT, null=True, related_name="+")
    tender_bid = models.ForeignKey(TenderBid, models.PROTECT, null=True, related_name="+")
    hours = models.JSONField()  # the fields of each `Sign`
    pivotal = models.BooleanField()
    repriced = models.BooleanField()
    withheld = ExactField(places=3)  # MW·h
    cost = ExactField(places=3)  # what the whole auction paid
    trial_cost = ExactField(places=3)
    shortage_avoided = ExactField(places=1)
    proven = models.BooleanField()  # that both selections are the best
    stake = ExactField(places=2)
    inquiry = models.ForeignKey(Inquiry, models.PROTECT, null=True, related_name="+")
    dismissed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["summed", "party", "zone", "direction"], name="lead_once")]

    def get_absolute_url(self) -> str:
        return reverse("lead", args=[self.pk])

    @property
    def bid(self) -> Bid | fcr.Bid | TenderBid:
        found = self.daily_bid or self.fcr_bid or self.tender_bid
        assert found
        return found

    @property
    def market(self) -> str:
        if self.fcr_bid_id:
            return f"{word(self.product)}, {self.stage}"
        return f"{self.product} {word(self.direction)}, {self.zone}"

    @property
    def labels(self) -> list[str]:
        """Of the hours of its auction, or the segments of its tender."""
        if tender := self.summed.tender:
            return [segment.title for segment in tender.segments.all()]
        return [clock_label(start) for start in hours(self.day)]

    @property
    def state(self) -> str:
        return "asked" if self.inquiry_id else "dismissed" if self.dismissed_at else "open"

    @property
    def saving(self) -> Decimal:
        return self.cost - self.trial_cost

    @property
    def worst(self) -> dict[str, Any]:
        """The hour in which it asked the most, or else withheld the most."""
        return max(self.hours, key=lambda one: (one["repriced"] and Decimal(one["top"]), Decimal(one["withheld"])))

    @property
    def headline(self) -> str:
        if self.withheld and self.repriced:
            return str(_("Offered less, at a higher price, in dear hours"))
        if self.withheld:
            return str(_("Offered less than usual in dear hours"))
        return str(_("Raised its price while pivotal") if self.pivotal else _("Raised its price in dear hours"))
