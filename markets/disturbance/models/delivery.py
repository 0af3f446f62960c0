"""What mFRR-D keeps beside the activation market's bids and orders."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from markets.activation.models import Order, Purpose
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned


class Deviation(PartyOwned):
    """Capacity that a provider says it cannot offer (Art. 57(1)(a)). Reports that overlap add up."""

    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"), db_index=True)
    mw = ExactField(places=1)
    reason = models.TextField(_("reason"))
    reported_at = models.DateTimeField(_("reported"))


class Classification(Frozen, PartyOwned):
    """Why an order is balancing or system regulation (Art. 80(7)-(8)). The order has the latest purpose."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="classifications")
    purpose = models.CharField(max_length=10, choices=Purpose)
    justification = models.TextField()
    at = models.DateTimeField()


class Correction(Frozen, PartyOwned):
    """A provider's change of an order's start and stop (Art. 85(4)). It keeps the times that it replaced."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="corrections")
    old_start = models.DateTimeField()
    old_end = models.DateTimeField()
    reason = models.TextField()
    at = models.DateTimeField()
