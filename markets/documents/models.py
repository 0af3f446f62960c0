import zlib

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.models import PartyOwned


class Message(PartyOwned):
    """A document to or from a provider, as it was sent."""

    class Kind(models.TextChoices):
        ENERGY_BIDS = "energy-bids", _("Energy bids")
        CAPACITY_BIDS = "capacity-bids", _("Capacity bids")
        RESPONSE = "response", _("Activation response")
        ACKNOWLEDGEMENT = "acknowledgement", _("Acknowledgement")
        ORDER = "order", _("Activation order")
        HEARTBEAT = "heartbeat", _("Heartbeat")
        AVAILABILITY = "availability", _("Bid availability")
        ALLOCATION = "allocation", _("Allocation result")
        CAPACITY_RESULT = "capacity-result", _("Capacity result")
        UNREADABLE = "unreadable", _("Unreadable")

    class State(models.TextChoices):
        ACCEPTED = "accepted", _("Accepted")
        REJECTED = "rejected", _("Rejected")
        WAITING = "waiting", _("In the mailbox")
        SENT = "sent", _("On its way by ECP")
        DELIVERED = "delivered", _("Delivered")
        FAILED = "failed", _("Not delivered")

    kind = models.CharField(_("kind"), max_length=16, choices=Kind)
    state = models.CharField(_("state"), max_length=10, choices=State)
    at = models.DateTimeField(_("time"), db_index=True)
    document_id = models.CharField(_("document"), max_length=60, blank=True)
    keywords = models.TextField(blank=True)  # the ids of its bids and its order, for searching
    packed = models.BinaryField()
    digest = models.CharField(max_length=64, blank=True)  # of an incoming document
    answers = models.OneToOneField("self", models.PROTECT, null=True, related_name="acknowledgement")
    delivered_at = models.DateTimeField(null=True)
    created = models.DateTimeField(null=True)  # by the sender's clock; kept for accepted bid documents

    class Meta:
        indexes = [
            models.Index(fields=["party", "id"], condition=models.Q(state="waiting"), name="message_waiting"),
            models.Index(fields=["party", "id"], name="message_newest"),
            models.Index(fields=["document_id"]),
            models.Index(
                fields=["party", "created"], condition=models.Q(created__isnull=False), name="message_created"
            ),
        ]
        constraints = [
            models.UniqueConstraint(fields=["party", "digest"], condition=models.Q(digest__gt=""), name="message_once")
        ]

    def get_absolute_url(self) -> str:
        return reverse("message", args=[self.pk])

    @property
    def body(self) -> bytes:
        return zlib.decompress(self.packed)

    @property
    def is_incoming(self) -> bool:
        return bool(self.digest)

    @property
    def number(self) -> str:
        """Of an order or a heartbeat."""
        return self.keywords.partition(" ")[0]


class Position(PartyOwned):
    """What a provider was last told of its capacity obligations for a day."""

    day = models.DateField()
    product = models.CharField(max_length=12)
    revision = models.PositiveIntegerField(default=0)
    digest = models.CharField(max_length=64, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "product", "party"], name="position_once")]


def pack(body: bytes) -> bytes:
    """CIM XML shrinks to a fraction, even at the fastest level."""
    return zlib.compress(body, 1)
