from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.bidding.models import Version
from markets.capacity.models import SPECIAL, Auction, Bid
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from portal.rules.markettime import Period
from portal.wording import sentence
from qualification.models import StationGroup

# Begins the origin of an obligation that was bought after a call.
EXTRA = "extra:"


class Spanning(models.Model):
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"), db_index=True)

    class Meta:
        abstract = True

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


def touching(period: Period) -> models.Q:
    """A row that was ended before it began touches nothing."""
    return models.Q(start__lt=period.end, end__gt=period.start) & models.Q(end__gt=models.F("start"))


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


class MarketMessage(Frozen):
    """Public. A correction is a new message that points to the old."""

    at = models.DateTimeField(_("posted"))
    day = models.DateField(_("delivery day"), null=True, db_index=True)  # that day's pages show it
    headline = models.TextField()  # staff's own words, or with `args` an untranslated template
    args = models.JSONField(default=dict)
    text = models.TextField(_("message"))
    article = models.CharField(_("article"), max_length=30, blank=True)
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replacement")

    def get_absolute_url(self) -> str:
        return reverse("market-message", args=[self.pk])

    @property
    def subject(self) -> str:
        """A template ends with the reason, which is the text."""
        return sentence(self.headline, self.args | {"reason": ""}).rstrip(": ") if self.args else self.headline


class Inquiry(PartyOwned):
    """Staff ask for the basis of a bid's price, demand that the bid be split, or reject it."""

    class Kind(models.TextChoices):
        BASIS = "basis", _("Document the price")
        SPLIT = "split", _("Split the bid")
        REJECTION = "rejection", _("Bid rejected")

    kind = models.CharField(_("request"), max_length=10, choices=Kind)
    market = models.CharField(_("market"), max_length=10)
    product = models.CharField(_("product"), max_length=12)
    day = models.DateField(_("day"))
    ref = models.CharField(_("bid"), max_length=60)
    start = models.DateTimeField(null=True)  # an energy bid's quarter
    bid_url = models.CharField(max_length=100)
    largest_mw = ExactField(places=1, null=True)  # of each part
    reason = models.TextField(_("reason"))
    article = models.CharField(_("article"), max_length=30)
    at = models.DateTimeField(_("asked"))
    due = models.DateTimeField(_("answer by"), null=True)  # a rejection asks for none
    answer = models.TextField(_("answer"), blank=True)
    answered_at = models.DateTimeField(_("answered"), null=True)
    file_name = models.CharField(max_length=120, blank=True)
    file = models.BinaryField(null=True)

    def get_absolute_url(self) -> str:
        return reverse("inquiry", args=[self.pk])


class PriceHold(Spanning):
    """A price in doubt. Its lines stay out of the settlement until it is released, as it was or corrected."""

    class Price(models.TextChoices):
        AFRR = "aFRR", _("aFRR capacity")
        MFRR = "mFRR", _("mFRR capacity")
        ENERGY = "energy", _("mFRR energy")

    price = models.CharField(_("price of"), max_length=10, choices=Price)
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(_("held"))
    released_at = models.DateTimeField(_("released"), null=True)
    decision = models.TextField(_("reason for the release"), blank=True)
    corrected_to = ExactField(places=2, null=True)
    replaced = models.JSONField(default=dict)  # the prices before the correction, by start

    def get_absolute_url(self) -> str:
        return reverse("price-hold", args=[self.pk])


class Call(Spanning):
    """For more bids after the gate (Art. 21(2), 37(2))."""

    product = models.CharField(_("product"), max_length=12)
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=1)
    reason = models.TextField(_("reason"))
    closes_at = models.DateTimeField(_("bids by"))
    decided_at = models.DateTimeField(_("decided"), null=True)
    bought_mw = ExactField(places=1, null=True)

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.pk])


class ExtraBid(Version):
    """For all the hours of a call. A station group has one, so the group's code is its id."""

    call = models.ForeignKey(Call, models.PROTECT, related_name="+")
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    mw = ExactField(places=1)
    price = ExactField(places=2)
    accepted_mw = ExactField(places=1, null=True)
    reason = models.JSONField(null=True)  # why not all of it was bought: message, args and article

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["call", "group"], condition=models.Q(ended_at=None), name="extra_bid_once")
        ]

    def get_absolute_url(self) -> str:
        return reverse("bid", args=["extra", self.pk])


class Purchase(Frozen, PartyOwned, Spanning):
    """Capacity paid as bid: a special purchase from an auction's bid, or an extra one after a call (Art. 21, 37)."""

    product = models.CharField(_("product"), max_length=12)
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=1)
    amount = ExactField(places=2)
    bid = models.ForeignKey(Bid, models.PROTECT, null=True, related_name="+")
    call = models.ForeignKey(Call, models.PROTECT, null=True, related_name="+")
    article = models.CharField(_("article"), max_length=30)
    reason = models.TextField(_("reason"))
    at = models.DateTimeField(_("bought"))

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.call_id]) if self.call_id else reverse("capacity-bid", args=[self.bid_id])

    @property
    def origin(self) -> str:
        """As its obligations name it."""
        return f"{SPECIAL if self.bid_id else EXTRA}{self.pk}"


class Fallback(models.Model):
    """Staff clear this auction by hand, zone by zone (Art. 22, 38)."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="+")
    reason = models.TextField(_("reason"))
    at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    last_bid = models.BigIntegerField()  # the newest row when it began. Later ones need no confirming
    borders = models.JSONField(default=list)  # allotted by hand, as the rows of a case's `borders`

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction"], condition=models.Q(ended_at=None), name="fallback_once")
        ]

    def get_absolute_url(self) -> str:
        return reverse("fallback", args=[self.pk])


class Confirmation(Frozen, PartyOwned):
    """In a fallback, a provider has told staff that these versions of its bids stand (Art. 22(2)(a), 38(2)(a))."""

    fallback = models.ForeignKey(Fallback, models.PROTECT, related_name="+")
    bids = models.JSONField()  # their rows
    how = models.TextField()
    at = models.DateTimeField()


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
