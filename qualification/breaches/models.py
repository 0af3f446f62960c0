from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from qualification.models import StationGroup


class BreachWarning(PartyOwned):
    """Without a product and a market, it concerns the balance agreement."""

    product = models.CharField(max_length=12, blank=True)
    market = models.CharField(max_length=10, blank=True)
    article = models.CharField(max_length=20)
    reason = models.TextField()
    at = models.DateTimeField()
    deadline = models.DateTimeField()
    answer = models.TextField(blank=True)  # the party's newest; the audit log has each
    answered_at = models.DateTimeField(null=True)
    outcome = models.TextField(blank=True)
    closed_at = models.DateTimeField(null=True)


class Claim(PartyOwned):
    """Repayment of what was paid for a period. It is settled on the day that it is made, and undone by a credit."""

    product = models.CharField(max_length=12)
    market = models.CharField(max_length=10)
    article = models.CharField(max_length=20)
    reason = models.TextField()
    first_day = models.DateField()
    last_day = models.DateField()
    amount = ExactField(places=2)
    at = models.DateTimeField(db_index=True)
    withdrawn_at = models.DateTimeField(null=True, db_index=True)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(amount__gt=0), name="claim_positive")]


class Termination(Frozen, PartyOwned):
    """The end of a balance agreement (Art. 103(3))."""

    day = models.DateField()  # the first without
    reason = models.TextField()
    at = models.DateTimeField()


class Condition(PartyOwned):
    """Something that may affect a provider's delivery (Art. 16)."""

    group = models.ForeignKey(StationGroup, models.PROTECT, null=True, related_name="+")  # none for all of them
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"), null=True)
    description = models.TextField(_("what"))
    at = models.DateTimeField(_("reported"))
    acknowledged_at = models.DateTimeField(_("acknowledged"), null=True)
