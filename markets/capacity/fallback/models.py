"""Auctions that staff clear by hand."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.capacity.models import Auction
from portal.models import Frozen, PartyOwned


class Fallback(models.Model):
    """Staff clear this auction by hand, zone by zone (Art. 22, 38)."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="+")
    reason = models.TextField(_("reason"))
    at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    last_bid = models.BigIntegerField()  # the newest row when it began. Later ones need no confirming
    borders = models.JSONField(default=list)  # allotted by hand, as the rows of a case's `borders`

    class Meta:
        app_label = "exceptions"
        constraints = [
            models.UniqueConstraint(fields=["auction"], condition=models.Q(ended_at=None), name="fallback_once")
        ]

    def get_absolute_url(self) -> str:
        return reverse("fallback", args=[self.pk])


class Confirmation(Frozen, PartyOwned):
    """In a fallback, a provider has told staff that these versions of its bids stand (Art. 22(2)(a), 38(2)(a))."""

    fallback = models.ForeignKey(Fallback, models.PROTECT, related_name="+")
    bids = models.JSONField()  # their rows
    how = models.TextField()
    at = models.DateTimeField()

    class Meta:
        app_label = "exceptions"
