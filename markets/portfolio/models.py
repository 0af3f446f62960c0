"""What a provider has asked the portal to bid for it, week after week."""

from datetime import date

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Organisation, PartyOwned


class Instruction(PartyOwned):
    weekdays = models.JSONField(default=list)  # of delivery; Monday is 1
    paused = models.BooleanField(default=False)
    # Where an agent gave it, it holds only as long as that agent may bid.
    agent = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    changed_at = models.DateTimeField()

    class Meta:
        abstract = True

    def holds_on(self, day: date) -> bool:
        return not self.paused and day.isoweekday() in self.weekdays


class Pattern(Instruction):
    """Standing bids."""

    market = models.CharField(max_length=20)
    name = models.CharField(_("name"), max_length=60)
    rows = models.JSONField()  # of the market's table, one for each period, with a time of day as `start`

    def get_absolute_url(self) -> str:
        return reverse("pattern", args=[self.market, self.pk])


class Placement(PartyOwned):
    """What a pattern came to on one delivery day."""

    pattern = models.ForeignKey(Pattern, models.CASCADE, related_name="placements")
    day = models.DateField()
    at = models.DateTimeField()
    bids = models.JSONField(default=list)  # the ids of the versions that it stored, but for those that it has ended
    placed = models.PositiveIntegerField(default=0)
    left = models.PositiveIntegerField(default=0)  # not placed, since the provider has bid there itself
    refused = models.JSONField(default=dict)  # by a bid's id: message, args and article

    class Meta:
        constraints = [models.UniqueConstraint(fields=["pattern", "day"], name="placement_once")]


class CoverRule(Instruction):
    """Standing cover."""

    product = models.CharField(max_length=12)
    margin = ExactField(places=2)
    margins = models.JSONField(default=dict)  # by a station group's code: its own, or null where it is left out

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party", "product"], name="cover_rule_once")]
