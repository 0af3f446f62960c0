from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.spans import Spanning
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from qualification.models import StationGroup


class Restriction(PartyOwned, Spanning):
    """The grid leaves a station group only `mw` in a direction; an empty direction stands for both."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    direction = models.CharField(_("direction"), max_length=4, blank=True)
    mw = ExactField(places=1)
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(_("entered"))

    class Meta:
        abstract = True


class Bottleneck(Restriction):
    """Expected by the TSO (Art. 20(4), 36(3), 63(2))."""


class Disconnection(Restriction):
    """Claimed by the provider, for a deduction at factor 1 (Art. 44(3), 57(3))."""

    class Status(models.TextChoices):
        CLAIMED = "claimed", _("claimed")
        APPROVED = "approved", _("approved")
        REFUSED = "refused", _("refused")

    grid_company = models.CharField(_("grid company"), max_length=120)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.CLAIMED)
    decision = models.TextField(_("staff's reason"), blank=True)
    decided_at = models.DateTimeField(_("decided"), null=True)

    def get_absolute_url(self) -> str:
        return reverse("disconnection", args=[self.pk])


class Deviation(PartyOwned, Spanning):
    """mFRR-D capacity that a provider says it cannot offer (Art. 57(1)(a)). Reports that overlap add up."""

    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=1)
    reason = models.TextField(_("reason"))
    reported_at = models.DateTimeField(_("reported"))


class ZoneChange(Frozen, PartyOwned):
    """A station group has followed a change of the bidding zones (Art. 9(1), 48(6))."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    day = models.DateField(_("from"))
    old_zone = models.CharField(_("old zone"), max_length=3)
    zone = models.CharField(_("new zone"), max_length=3)
    obligations = models.JSONField()  # the rows of those that moved with it
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(_("entered"))

    @property
    def hours(self) -> int:
        return len(self.obligations)
