"""What staff have questioned."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.disturbance.models import TenderBid
from markets.spans import Spanning
from portal.fields import ExactField
from portal.models import PartyOwned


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
    tender_bid = models.ForeignKey(TenderBid, models.PROTECT, null=True, related_name="+")
    largest_mw = ExactField(places=1, null=True)  # of each part
    reason = models.TextField(_("reason"))
    article = models.CharField(_("article"), max_length=30)
    at = models.DateTimeField(_("asked"))
    due = models.DateTimeField(_("answer by"), null=True)  # a rejection asks for none
    answer = models.TextField(_("answer"), blank=True)
    answered_at = models.DateTimeField(_("answered"), null=True)
    file_name = models.CharField(max_length=120, blank=True)
    file = models.BinaryField(null=True)

    class Meta:
        app_label = "exceptions"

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

    class Meta:
        app_label = "exceptions"

    def get_absolute_url(self) -> str:
        return reverse("price-hold", args=[self.pk])
