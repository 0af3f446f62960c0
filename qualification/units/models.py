"""Units, the portfolios that they are bid in, and their prequalifications."""

from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import PartyOwned
from qualification.cases.models import Case
from qualification.models import StationGroup
from qualification.units.rules.conditions import Equipment


class Portfolio(PartyOwned):
    """A provider's production, or its consumption, in one zone: what bids, plans and reports are for (3.2, 4.2.1)."""

    zone = models.CharField(_("zone"), max_length=3)
    side = models.CharField(_("side"), max_length=12)
    # Holds its obligations in the ledger. It has no periods, so Norway's markets never see it.
    group = models.OneToOneField(StationGroup, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["party_id", "zone", "-side"]
        constraints = [models.UniqueConstraint(fields=["party", "zone", "side"], name="portfolio_once")]

    def __str__(self) -> str:
        return f"{self.zone} {_(self.side)}"


class Unit(PartyOwned):
    """A unit, or a group of units that is tested and reported as one."""

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="units", verbose_name=_("zone and side"))
    code = models.CharField(_("id"), max_length=60)
    name = models.CharField(_("name"), max_length=120)
    rated_mw = ExactField(_("rated power, MW"), places=3)
    largest_mw = ExactField(places=3)  # in a group, the rated power of its largest unit

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party", "code"], name="unit_once")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("fcr-unit", args=[self.pk])


class StepTest(Case):
    """The prequalification of one unit for one product."""

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="tests")
    product = models.CharField(_("product"), max_length=12)
    asked_mw = ExactField(_("asked for, MW"), places=1)
    power_accuracy = ExactField(places=2)
    frequency_accuracy = ExactField(places=1)
    fine_logging = models.BooleanField()
    endurance_min = models.PositiveIntegerField(null=True)
    recovery_min = models.PositiveIntegerField(null=True)
    measured_in = models.CharField(max_length=3, blank=True)  # set under central control
    stepwise = models.BooleanField()
    description = models.TextField(blank=True)
    min_mw = ExactField(_("lowest volume, MW"), places=1, null=True)  # the provider's, until staff set it
    own_method = models.TextField(blank=True, default="")  # for available capacity, in place of equations 1 to 6
    supported_mw = ExactField(_("the log supports, MW"), places=1)
    test = models.JSONField()  # the steps, the findings and the points to draw; empty until there is a log
    # What staff decide.
    mw = ExactField(_("approved, MW"), places=1, null=True)
    control_approved = models.BooleanField(default=False)
    method_approved = models.BooleanField(default=False)
    exempt_until = models.DateField(null=True)
    valid_from = models.DateField(_("from"), null=True)
    valid_until = models.DateField(_("until"), null=True)
    changed_on = models.DateField(null=True)  # the equipment has changed since, so it must be assessed again

    @property
    def capped(self) -> bool:
        """Under the volume limit of 2.2.3."""
        return bool(self.measured_in) or self.stepwise

    @property
    def equipment(self) -> Equipment:
        return Equipment(
            self.unit.portfolio.zone,
            Decimal(self.unit.largest_mw),
            self.power_accuracy,
            self.frequency_accuracy,
            self.fine_logging,
            self.endurance_min,
            self.recovery_min,
            self.measured_in,
        )
