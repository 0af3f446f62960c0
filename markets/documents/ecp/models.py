from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.documents.ecp.rules import ADDRESS_LENGTH, Status
from markets.documents.models import Message
from portal.models import PartyOwned


class Endpoint(PartyOwned):
    """Whatever comes from this code speaks for the party, and for the providers that have named it their agent."""

    code = models.CharField(max_length=ADDRESS_LENGTH, unique=True)
    address = models.CharField(_("endpoint"), max_length=ADDRESS_LENGTH)  # the code as typed, with any EDX service
    since = models.DateTimeField(_("since"))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party"], name="one_endpoint")]


class Parcel(models.Model):
    """One sending of a document to one endpoint."""

    message = models.ForeignKey(Message, models.PROTECT, related_name="parcels")
    ours = models.CharField(max_length=32, unique=True)  # baMessageID
    theirs = models.CharField(max_length=200, blank=True, db_index=True)  # the endpoint's messageID
    address = models.CharField(max_length=ADDRESS_LENGTH)
    message_type = models.CharField(max_length=200)
    status = models.CharField(max_length=20, default=Status.QUEUED.value)
    history = models.JSONField(default=list)  # the status, time and text of each reply
    claimed_at = models.DateTimeField(null=True)  # in wall time

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["id"], condition=models.Q(status="QUEUED"), name="parcel_queued")]


class Stray(models.Model):
    """A message that was set aside. It may hold anybody's bids, so only staff see it."""

    at = models.DateTimeField(_("time"))
    queue = models.CharField(_("queue"), max_length=200)
    sender = models.CharField(_("sender"), max_length=200, blank=True)
    reason = models.TextField(_("reason"))
    digest = models.CharField(max_length=64, unique=True)
    packed = models.BinaryField()

    def get_absolute_url(self) -> str:
        return reverse("ecp-stray", args=[self.pk])


class Contact(models.Model):
    """The one row says how `likevekt ecp` stands with its broker, in wall time."""

    seen_at = models.DateTimeField()
    worked_at = models.DateTimeField()  # when it was last connected, or else first started
    trouble = models.CharField(max_length=300, blank=True)
