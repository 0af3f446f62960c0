from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.models import Organisation, PartyOwned
from qualification.cases.models import Case


class Application(Case):
    """The answers decide which requirements apply."""

    answered = models.BooleanField(default=False)
    # Of a BSP
    brp = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")  # none: it is its own
    aggregates = models.BooleanField(default=False)
    grid_terms = models.BooleanField(default=False)  # a reduced tariff or a conditional connection (Art. 6(4))
    # Of a BRP
    starts_on = models.DateField(null=True)
    collateral_on = models.DateField(null=True)


class Item(PartyOwned):
    """The answer to one requirement, and what staff made of it."""

    class Verdict(models.TextChoices):
        ACCEPTED = "accepted", _("Accepted")
        RETURNED = "returned", _("Returned")

    application = models.ForeignKey(Application, models.PROTECT, related_name="items")
    key = models.CharField(max_length=30)
    note = models.TextField(blank=True)
    verdict = models.CharField(max_length=10, choices=Verdict, blank=True)
    comment = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["application", "key"], name="item_once")]
