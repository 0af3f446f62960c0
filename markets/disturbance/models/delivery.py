"""What mFRR-D keeps beside the activation market's bids and orders."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from markets.activation.models import EnergyBid, Order, Purpose
from portal.models import Frozen, PartyOwned


class Classification(Frozen, PartyOwned):
    """Why an order is balancing or system regulation (Art. 80(7)-(8)). The order has the latest purpose."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="classifications")
    purpose = models.CharField(max_length=10, choices=Purpose)
    justification = models.TextField()
    departure = models.TextField(blank=True)  # why a better-priced bid was passed over (Art. 79(3))
    at = models.DateTimeField()


class Correction(PartyOwned):
    """The start and stop that a provider claims for an order (Art. 85(4)), and the times that the order had then."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waits for staff")
        MEASURED = "measured", _("Counts as far as measured")
        APPROVED = "approved", _("Approved")
        REFUSED = "refused", _("Refused")
        REPLACED = "replaced", _("Replaced")

    order = models.ForeignKey(Order, models.PROTECT, related_name="corrections")
    old_start = models.DateTimeField()
    old_end = models.DateTimeField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    reason = models.TextField()
    at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    decision = models.TextField(blank=True)  # staff's reason


class Withdrawal(Frozen, PartyOwned):
    """One quarter of a bid, withdrawn after the gate for a technical fault (Art. 77(5))."""

    bid = models.OneToOneField(EnergyBid, models.PROTECT, related_name="+")
    fault = models.TextField(_("fault"))
    evidence = models.CharField(_("documented in"), max_length=200)
    at = models.DateTimeField(_("withdrawn"))


class Evaluation(Frozen):
    """One version of the TSO's written evaluation (Art. 15(3)). The latest counts."""

    since = models.DateField()  # the markets' first day in operation
    use = models.TextField(blank=True)
    design = models.TextField(blank=True)
    effect = models.TextField(blank=True)
    sent_on = models.DateField(null=True)
    at = models.DateTimeField()
