"""The need of each quarter, the runs that meet it, and the prices and flows that follow."""

from datetime import datetime
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from portal.rules.markettime import QUARTER


class Need(models.Model):
    zone = models.CharField(max_length=3)
    start = models.DateTimeField()
    mw = ExactField(places=1)  # positive is upward

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "zone"], name="need_once")]


class Run(Frozen):
    """One selection. Its case and result are what `likevekt clear` and `verify` take; a bid's id there is its row's."""

    start = models.DateTimeField(_("quarter"), db_index=True)
    process = models.CharField(_("process"), max_length=12)  # scheduled or direct
    at = models.DateTimeField(_("time"))
    fallback = models.TextField(blank=True)  # why the national merit order was used (Art. 70)
    left_out = models.JSONField(default=list)  # zones with a need, but no day-ahead price
    need_missing = models.BooleanField(default=False)  # no need had come for the quarter, so nothing was bought
    reach = models.JSONField(default=dict)  # {zone: the others that it had room to}, which gives the price areas
    best_bids = models.JSONField(default=dict)  # {zone: {direction: price, providers}}, of available bids (Art. 98)
    unmet_mw = ExactField(places=1)
    case = models.JSONField()
    result = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["start"], condition=models.Q(process="scheduled"), name="scheduled_once")
        ]

    @property
    def gap(self) -> dict[str, Decimal]:
        """How far the unmet need and the cost may lie above the best possible. Empty if the optimum is proven."""
        return {key: Decimal(self.result[key]) - Decimal(least) for key, least in self.result.get("bound", {}).items()}


class Outcome(Frozen, PartyOwned):
    """Why a run took or skipped each of a provider's bids."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    start = models.DateTimeField(db_index=True)
    reasons = models.JSONField()  # {bid's row: [code, arguments]}


class Flow(Frozen):
    run = models.ForeignKey(Run, models.PROTECT, related_name="flows")
    from_zone = models.CharField(max_length=3)
    to_zone = models.CharField(max_length=3)
    mw = ExactField(places=1)

    @classmethod
    def during(cls, quarter: datetime) -> models.QuerySet["Flow"]:
        """A direct activation flows on through the next quarter."""
        earlier = models.Q(run__start=quarter - QUARTER, run__process="direct")
        return cls.objects.filter(models.Q(run__start=quarter) | earlier)


class RegulatedPrice(Frozen):
    """A price that staff set by judgement. The latest overrides what the orders give (Art. 70(4))."""

    start = models.DateTimeField(db_index=True)
    zone = models.CharField(max_length=3)
    direction = models.CharField(max_length=4)
    price = ExactField(places=2)
    at = models.DateTimeField()
    judgement = models.TextField(blank=True)  # staff's reason
