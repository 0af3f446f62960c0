"""Activation orders for mFRR and mFRR-D, and what was really delivered."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.energy.rules.profiles import Profile
from markets.activation.models.bids import EnergyBid
from markets.activation.models.runs import Run
from portal.fields import ExactField
from portal.models import PartyOwned
from qualification.models import StationGroup


class Purpose(models.TextChoices):
    BALANCING = "balancing", _("Balancing")
    SYSTEM = "system", _("System regulation")


class Order(PartyOwned):
    """The activation of one bid. Those that leave in one document share a `number`."""

    class State(models.TextChoices):
        OPEN = "open", _("Awaiting an answer")
        CONFIRMED = "confirmed", _("Confirmed")
        REFUSED = "refused", _("Refused")
        UNANSWERED = "unanswered", _("Not answered")

    number = models.CharField(_("order"), max_length=40, db_index=True)
    revision = models.PositiveSmallIntegerField(default=1)
    bid = models.ForeignKey(EnergyBid, models.PROTECT, related_name="orders", verbose_name=_("bid"))
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="orders")  # none if staff picked the bid
    process = models.CharField(_("process"), max_length=12)  # a `Process`
    purpose = models.CharField(_("purpose"), max_length=10, choices=Purpose)
    in_merit_order = models.BooleanField(default=True)
    by_telephone = models.BooleanField(default=False)
    unsent = models.BooleanField(default=False, db_default=False)  # the TSO's own link never let it out
    reason = models.TextField(_("reason"), blank=True)  # staff's, which the provider can read
    quarter = models.DateTimeField(_("quarter"), db_index=True)  # the bid's
    mw = ExactField(places=1)
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"))
    ramp_up = models.DurationField()
    ramp_down = models.DurationField()
    ordered_at = models.DateTimeField(_("ordered"))
    answer_by = models.DateTimeField(_("answer by"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    answered_at = models.DateTimeField(_("answered"), null=True)
    answer = models.TextField(blank=True)  # why it was refused
    deactivated_at = models.DateTimeField(null=True)
    covered_at = models.DateTimeField(null=True)  # when staff replaced a failed order, or let it go
    covered_by = models.ForeignKey(Run, models.PROTECT, null=True, related_name="covered")

    class Meta:
        indexes = [models.Index(fields=["process", "quarter"], name="order_by_process")]  # mFRR-D is a few among many
        constraints = [
            models.CheckConstraint(condition=models.Q(mw__gt=0, end__gte=models.F("start")), name="order_has_volume")
        ]

    def get_absolute_url(self) -> str:
        return reverse("order", args=[self.pk])

    @property
    def profile(self) -> Profile:
        return Profile(self.mw, self.start, self.end, self.ramp_up, self.ramp_down)

    @property
    def failed(self) -> bool:
        return self.state in (self.State.REFUSED, self.State.UNANSWERED)


class Delivery(PartyOwned):
    """The level that a station group reached in a quarter. For aFRR it is the quarter's mean (Art. 27(1))."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    product = models.CharField(_("product"), max_length=12)
    direction = models.CharField(_("direction"), max_length=4)
    start = models.DateTimeField(_("quarter"))
    mw = ExactField(places=3)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["start", "group", "product", "direction"], name="delivery_once"),
            models.CheckConstraint(condition=models.Q(mw__gte=0), name="delivery_not_negative"),
        ]
