from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from qualification.cases.models import Case
from qualification.prequalification.rules.standards import FURTHER
from qualification.resources.models import RegulatingObject


class Dispensation(PartyOwned):
    """Always temporary."""

    object = models.ForeignKey(RegulatingObject, models.PROTECT, related_name="dispensations")
    product = models.CharField(_("product"), max_length=12)
    article = models.CharField(max_length=20)
    reason = models.TextField(_("reason"))
    valid_from = models.DateField(_("from"))
    valid_until = models.DateField(_("until"))  # the first day without


class Cause(models.TextChoices):
    """Why a volume must be assessed again."""

    AGE = "age", _("The approval has run its full time")
    PROVISIONAL = "provisional", _("The approval is provisional")
    DISPENSATION = "dispensation", _("The dispensation ends")
    EQUIPMENT = "equipment", _("Equipment has changed")
    NOTICE = "notice", _("The TSO has given notice")


class Requirements(Frozen):
    """One version of the TSO's further requirements for a product. The latest counts, and an empty one lifts them."""

    product = models.CharField(max_length=12)
    text = models.TextField(blank=True)
    at = models.DateTimeField()

    @property
    def article(self) -> str:
        return FURTHER[self.product].article


class Prequalification(Case):
    object = models.ForeignKey(RegulatingObject, models.PROTECT, related_name="prequalifications")
    product = models.CharField(_("product"), max_length=12)
    direction = models.CharField(_("direction"), max_length=4)
    asked_mw = ExactField(places=3)
    description = models.TextField(blank=True)
    requirements = models.ForeignKey(Requirements, models.PROTECT, null=True, related_name="+")  # as confirmed
    requirements_met = models.BooleanField(default=False)  # staff's finding
    # What the test log showed. Without a log, `supported_mw` is null.
    supported_mw = ExactField(places=3, null=True)
    test = models.JSONField(default=dict)
    # The decision. An approved volume may be bid from `valid_from` up to, not including, `valid_until`.
    mw = ExactField(places=3, null=True)
    provisional_until = models.DateField(null=True)
    valid_from = models.DateField(_("from"), null=True)
    valid_until = models.DateField(_("until"), null=True)
    granted_until = models.DateField(null=True)  # as decided; a notice or a change may end it sooner
    carried_over = models.BooleanField(default=False)  # approved in the system that the TSO had before
    reassess_on = models.DateField(_("reassessment due"), null=True)  # none once it is replaced or ended
    cause = models.CharField(_("because"), max_length=20, choices=Cause, blank=True)


class DispensationCase(Case):
    object = models.ForeignKey(RegulatingObject, models.PROTECT, related_name="dispensation_cases")
    product = models.CharField(_("product"), max_length=12)
    article = models.CharField(max_length=20)
    description = models.TextField()
    asked_until = models.DateField()
    until = models.DateField(null=True)  # the decision: the first day without
