"""Energy bids, and what can take them out of the market."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from markets.bidding.models import Version
from portal.fields import ExactField
from portal.models import PartyOwned, User
from qualification.models import StationGroup


class EnergyBid(Version):
    """One version of one quarter of a bid, with the attributes of an `EnergyOffer`."""

    class State(models.TextChoices):
        STANDING = "standing", pgettext_lazy("state of a bid", "Active")
        HELD = "held", _("Held until day-ahead prices exist")
        REPLACED = "replaced", _("Replaced")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        REMOVED = "removed", _("Removed by the TSO")
        REFUSED = "refused", _("Refused once day-ahead prices existed")

    product = models.CharField(_("product"), max_length=12)
    group = models.ForeignKey(
        StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"), db_index=False
    )
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    start = models.DateTimeField(_("quarter"))
    mw = ExactField(places=1)
    min_mw = ExactField(places=1)
    price = ExactField(places=2, null=True)
    direct = models.BooleanField(_("direct"))
    link = models.CharField(max_length=80, blank=True)
    # The attributes that few bids have, under the names of `EnergyOffer`.
    attributes = models.JSONField(null=True)
    state = models.CharField(max_length=10, choices=State, default=State.STANDING)
    # Nobody looks these bids up by person, and a day has 100,000 of them.
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    ended_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        indexes = [
            models.Index(fields=["start", "party"]),
            models.Index(fields=["group", "start"], name="energy_bid_group"),
            models.Index(
                fields=["party", "start"], condition=models.Q(attributes__isnull=False), name="energy_bid_tied"
            ),
            models.Index(
                fields=["party", "link", "start"],
                condition=models.Q(ended_at=None, link__gt=""),
                name="energy_bid_linked",
            ),
            models.Index(  # a bid that comes back goes on counting its versions
                fields=["party", "start"],
                condition=models.Q(ended_at__isnull=False) & ~models.Q(state="replaced"),
                name="energy_bid_gone",
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "ref", "start"], condition=models.Q(ended_at=None), name="energy_bid_once"
            ),
            models.CheckConstraint(
                condition=models.Q(mw__gt=0, min_mw__gte=0, min_mw__lte=models.F("mw")), name="energy_bid_volume"
            ),
            models.CheckConstraint(
                condition=models.Q(ended_at=None, state__in=["standing", "held"])
                | models.Q(ended_at__isnull=False, state__in=["replaced", "withdrawn", "removed", "refused"]),
                name="energy_bid_state",
            ),
        ]

    def get_absolute_url(self) -> str:
        return reverse("energy-bid", args=[self.pk])


class Mark(PartyOwned):
    """Sets a station group's bids aside for a period, or suspends their prices. An empty field stands for all."""

    class Kind(models.TextChoices):
        GRID = "grid", _("Unavailable because of the grid")
        PROVIDER = "provider", _("The provider is unavailable, or the bid is plainly wrong")
        SUSPENDED = "suspended", _("Suspended: used at the day-ahead price")
        FAULT = "fault", _("Fault reported by the provider")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    direction = models.CharField(_("direction"), max_length=4, blank=True)
    ref = models.CharField(_("bid"), max_length=60, blank=True)
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"), db_index=True)
    mw = ExactField(places=1, default=0)  # what is left
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(_("entered"))
    telephoned_at = models.DateTimeField(_("telephoned"), null=True)  # a suspension calls for it (Art. 63(5), 79(7))


class Outpriced(PartyOwned):
    """Sets a bid aside whose price a corrected day-ahead price has passed (Art. 62(6))."""

    bid = models.OneToOneField(EnergyBid, models.PROTECT, related_name="+")
    quarter = models.DateTimeField(db_index=True)
    article = models.CharField(max_length=30)
    at = models.DateTimeField()


class Heartbeat(PartyOwned):
    """Asks whether a provider can be reached, ahead of a quarter in which it has bids (Art. 68(3))."""

    quarter = models.DateTimeField(_("for the quarter"))
    sent_at = models.DateTimeField(_("sent"))
    answered_at = models.DateTimeField(_("answered"), null=True)
    unsent = models.BooleanField(default=False, db_default=False)  # the TSO's own link never let it out

    class Meta:
        constraints = [models.UniqueConstraint(fields=["quarter", "party"], name="heartbeat_once")]
