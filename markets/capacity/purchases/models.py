"""Calls for extra bids, and capacity that is bought beside an auction."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.bidding.models import Version
from markets.capacity.models import SPECIAL, Bid
from markets.spans import Spanning
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from qualification.models import StationGroup

# Begins the origin of an obligation that was bought after a call.
EXTRA = "extra:"


class Call(Spanning):
    """For more bids after the gate (Art. 21(2), 37(2))."""

    product = models.CharField(_("product"), max_length=12)
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=1)
    reason = models.TextField(_("reason"))
    closes_at = models.DateTimeField(_("bids by"))
    decided_at = models.DateTimeField(_("decided"), null=True)
    bought_mw = ExactField(places=1, null=True)

    class Meta:
        app_label = "exceptions"

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.pk])


class ExtraBid(Version):
    """For all the hours of a call. A station group has one, so the group's code is its id."""

    call = models.ForeignKey(Call, models.PROTECT, related_name="+")
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    mw = ExactField(places=1)
    price = ExactField(places=2)
    accepted_mw = ExactField(places=1, null=True)
    reason = models.JSONField(null=True)  # why not all of it was bought: message, args and article

    class Meta:
        app_label = "exceptions"
        constraints = [
            models.UniqueConstraint(fields=["call", "group"], condition=models.Q(ended_at=None), name="extra_bid_once")
        ]

    def get_absolute_url(self) -> str:
        return reverse("bid", args=["extra", self.pk])


class Purchase(Frozen, PartyOwned, Spanning):
    """Capacity paid as bid: a special purchase from an auction's bid, or an extra one after a call (Art. 21, 37)."""

    product = models.CharField(_("product"), max_length=12)
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=1)
    amount = ExactField(places=2)
    bid = models.ForeignKey(Bid, models.PROTECT, null=True, related_name="+")
    call = models.ForeignKey(Call, models.PROTECT, null=True, related_name="+")
    article = models.CharField(_("article"), max_length=30)
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(_("bought"))

    class Meta:
        app_label = "exceptions"

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.call_id]) if self.call_id else reverse("capacity-bid", args=[self.bid_id])

    @property
    def origin(self) -> str:
        """As its obligations name it."""
        return f"{SPECIAL if self.bid_id else EXTRA}{self.pk}"
