"""The inputs of the imbalance settlement, by quarter. Prices and imbalances are computed from them, not stored."""

from datetime import date

from django.db import models
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import PartyOwned
from settlement.imbalance.rules.structure import ADJUSTMENT, CONSUMPTION, DIFFERENCE, PRODUCTION

TYPES = {PRODUCTION: _("Production"), CONSUMPTION: _("Consumption"), DIFFERENCE: _("Grid-area difference")}
LACKING = TYPES | {ADJUSTMENT: _("Measured frequency")}


class Responsibility(PartyOwned):
    """A BRP answers for one retailer's production or consumption in a grid area, or for the area's difference."""

    retailer = models.CharField(_("retailer"), max_length=60)
    grid_area = models.CharField(_("grid area"), max_length=40, db_index=True)
    zone = models.CharField(_("zone"), max_length=3)
    type = models.CharField(_("responsible for"), max_length=12, choices=TYPES)
    valid_from = models.DateField(_("first day"))
    valid_until = models.DateField(_("first day without"), null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["grid_area", "retailer", "type", "valid_from"], name="responsibility_once"),
            models.CheckConstraint(condition=Q(valid_until__gt=F("valid_from")), name="responsibility_lasts"),
        ]

    @classmethod
    def on(cls, day: date) -> QuerySet["Responsibility"]:
        return cls.objects.filter(valid_from__lte=day).exclude(valid_until__lte=day)


class Trade(PartyOwned):
    """What `party` reports, in MW. Two zeros deny a trade that the counterparty reports."""

    counterparty = models.BigIntegerField()  # an organisation's id, or EXCHANGE; a null would escape the constraint
    zone = models.CharField(max_length=3)
    start = models.DateTimeField()
    bought = ExactField(places=3)
    sold = ExactField(places=3)
    answer_by = models.DateTimeField(null=True)  # where staff entered it so late that the counterparty has longer

    class Meta:
        indexes = [models.Index(fields=["answer_by"], condition=Q(answer_by__isnull=False), name="trade_entered_late")]
        constraints = [
            models.UniqueConstraint(fields=["start", "party", "zone", "counterparty"], name="trade_once"),
            models.CheckConstraint(condition=Q(bought__gte=0, sold__gte=0), name="trade_not_negative"),
            models.CheckConstraint(condition=~Q(counterparty=F("party")), name="trade_with_another"),
        ]


class Plan(PartyOwned):
    """What a BRP expects to produce or consume. It shows the planned balance (Art. 88(3)), and is never settled."""

    zone = models.CharField(max_length=3)
    type = models.CharField(max_length=12)
    start = models.DateTimeField()
    mw = ExactField(places=3)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "party", "zone", "type"], name="plan_once")]


class Metering(PartyOwned):
    """A quarter has either the BRP's total for the zone, with no grid area, or a value for each area."""

    zone = models.CharField(max_length=3)
    type = models.CharField(max_length=12)
    grid_area = models.CharField(max_length=40, blank=True)
    start = models.DateTimeField()
    mwh = ExactField(places=6)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["start", "party", "zone", "type", "grid_area"], name="metering_once"),
            models.CheckConstraint(condition=Q(mwh__gte=0), name="metering_not_negative"),
        ]


class MeteredDay(PartyOwned):
    """A day on which a series had a value above zero. Settling a day reads a week of these, and not of `Metering`."""

    day = models.DateField()
    zone = models.CharField(max_length=3)
    type = models.CharField(max_length=12)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "party", "zone", "type"], name="metered_day_once")]


class Ramping(PartyOwned):
    """A system service that was ordered outside the portal (Art. 95(4)(b))."""

    zone = models.CharField(max_length=3)
    service = models.CharField(max_length=12)
    start = models.DateTimeField()
    mwh = ExactField(places=6)  # upward is positive

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "party", "zone", "service"], name="ramping_once")]


class AreaExchange(models.Model):
    grid_area = models.CharField(max_length=40)
    start = models.DateTimeField()
    mwh = ExactField(places=6)  # net import is positive

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "grid_area"], name="area_exchange_once")]


class _Price(models.Model):
    zone = models.CharField(max_length=3)
    start = models.DateTimeField()
    price = ExactField(places=2)
    direction = models.CharField(max_length=4, blank=True)

    class Meta:
        abstract = True


class PublishedPrice(_Price):
    """For comparison."""

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "zone"], name="published_price_once")]


class AdoptedPrice(_Price):
    """Settled in place of ours. It is a copy, so that a later import changes no money."""

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "zone"], name="adopted_price_once")]
