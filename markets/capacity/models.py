"""Demand, bids and auctions. A changed bid is a new version, and an auction keeps the case that it cleared."""

from decimal import Decimal
from typing import TYPE_CHECKING, ClassVar, Self

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_scopes import ScopedManager

from markets.bidding.models import Version
from markets.clearing.rules import gap_percent
from portal.fields import ExactField
from qualification.models import StationGroup

SPECIAL = "special:"  # begins the origin of an obligation that staff bought from what an auction left of a bid


class Demand(models.Model):
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    start = models.DateTimeField()
    mw = ExactField(places=1)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["start", "product", "zone", "direction"], name="demand_once"),
            models.CheckConstraint(condition=models.Q(mw__gte=0), name="demand_not_negative"),
        ]


class Bid(Version):
    """One version of a bid for one delivery day."""

    day = models.DateField(_("day"))
    product = models.CharField(_("product"), max_length=12)
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    block = models.BooleanField(default=False)
    curve = models.CharField(max_length=60, blank=True)
    link = models.CharField(max_length=60, blank=True)
    limit_group = models.CharField(max_length=60, blank=True)
    max_duration = models.PositiveSmallIntegerField(null=True)
    rest = models.PositiveSmallIntegerField(null=True)

    class Meta:
        indexes = [models.Index(fields=["day"], name="bid_day")]
        constraints = [
            models.UniqueConstraint(fields=["party", "day", "ref", "version"], name="bid_version_once"),
            models.UniqueConstraint(
                fields=["day", "party", "ref"], condition=models.Q(state="standing"), name="bid_stands_once"
            ),
        ]

    def get_absolute_url(self) -> str:
        return reverse("capacity-bid", args=[self.pk])


class BidHour(models.Model):
    bid = models.ForeignKey(Bid, models.PROTECT, related_name="hours", db_index=False)
    start = models.DateTimeField(_("hour"))
    mw = ExactField(places=1)
    min_mw = ExactField(places=1)
    price = ExactField(places=2)

    if TYPE_CHECKING:
        objects: ClassVar[models.Manager[Self]]
    else:
        objects = ScopedManager(party="bid__party")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["bid", "start"], name="bid_hour_once"),
            models.CheckConstraint(
                condition=models.Q(min_mw__gt=0, min_mw__lte=models.F("mw"), price__gte=0), name="bid_hour_sound"
            ),
        ]


class Auction(models.Model):
    """One product for one day. Bids lock this row last, so none can slip in after it is closed."""

    product = models.CharField(_("product"), max_length=12)
    day = models.DateField(_("day"))
    closed = models.BooleanField(default=False)
    extended_to = models.DateTimeField(null=True)  # the gate, where staff have put it off
    manual = models.BooleanField(default=False)  # in a fallback or after a withdrawal, it waits for staff to clear it

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "product"], name="auction_once")]


class Clearing(models.Model):
    """A verified and published result."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="clearings")
    current = models.BooleanField(default=True)
    published_at = models.DateTimeField(_("published"))
    status = models.CharField(_("status"), max_length=10)
    cost = ExactField(places=4)
    bound = ExactField(places=4, null=True)  # where time ran out: no selection costs less than this
    shortage = ExactField(places=1)
    raised = ExactField(places=1)
    withdrawn_at = models.DateTimeField(_("withdrawn"), null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction"], condition=models.Q(current=True), name="one_current_clearing")
        ]

    @property
    def gap_percent(self) -> Decimal | None:
        return None if self.bound is None else gap_percent(self.cost, self.bound)


class Proof(models.Model):
    """What `likevekt clear` and `verify` take. It holds every bid, so only staff may have it."""

    clearing = models.OneToOneField(Clearing, models.PROTECT, related_name="proof")
    case = models.JSONField()
    result = models.JSONField()


class ZoneResult(models.Model):
    """Public figures. A zone, direction and hour without a row had nothing but zeros."""

    clearing = models.ForeignKey(Clearing, models.PROTECT, related_name="zones")
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    start = models.DateTimeField()
    price = ExactField(places=2)
    demand = ExactField(places=1)
    procured = ExactField(places=1)
    shortage = ExactField(places=1)


class Flow(models.Model):
    """Capacity held in one zone for another's demand."""

    clearing = models.ForeignKey(Clearing, models.PROTECT, related_name="flows")
    from_zone = models.CharField(max_length=3)
    to_zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    start = models.DateTimeField()
    mw = ExactField(places=1)


class Outcome(models.Model):
    """What a clearing gave one hour of a bid, and why."""

    clearing = models.ForeignKey(Clearing, models.PROTECT, related_name="+")
    hour = models.ForeignKey(BidHour, models.PROTECT, related_name="outcomes")
    accepted_mw = ExactField(places=1)
    price = ExactField(places=2)  # the zone's
    reason = models.JSONField()  # code, message, args and article

    if TYPE_CHECKING:
        objects: ClassVar[models.Manager[Self]]
    else:
        objects = ScopedManager(party="hour__bid__party")


class WaitingResult(models.Model):
    """A verified result that is far out of range, and not published. It holds every bid, so only staff may see it."""

    class End(models.TextChoices):
        RELEASED = "released", _("Released by staff")
        LAPSED = "lapsed", _("Published when its time was up")
        REPLACED = "replaced", _("Set aside")

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="waiting")
    at = models.DateTimeField()
    until = models.DateTimeField()
    case = models.JSONField()
    result = models.JSONField()
    findings = models.JSONField()  # the cost, the places whose price is out of range, and the dearest accepted bids
    ended_at = models.DateTimeField(null=True)
    end = models.CharField(max_length=10, choices=End, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction"], condition=models.Q(ended_at=None), name="one_waiting_result")
        ]

    def get_absolute_url(self) -> str:
        return reverse("waiting-result", args=[self.pk])
