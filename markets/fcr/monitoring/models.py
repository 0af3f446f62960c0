from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from portal.rules.markettime import Period
from qualification.units.models import Portfolio, Unit


class Batch(PartyOwned):
    """The real-time reports that came together, for one portfolio and hour."""

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    first = models.DateTimeField()
    last = models.DateTimeField(db_index=True)
    packed = models.BinaryField()


class Cover(PartyOwned):
    """What an hour's reports showed against an obligation. It stays when the reports are deleted."""

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    product = models.CharField(max_length=12)
    start = models.DateTimeField()
    owed = ExactField(places=1)
    lowest = ExactField(places=4)
    mean = ExactField(places=4)
    short_s = models.PositiveIntegerField()
    gaps = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "portfolio", "product"], name="fcr_cover_once")]


class LogRequest(PartyOwned):
    class State(models.TextChoices):
        OPEN = "open", _("Awaits the log")
        SENT = "sent", _("Awaits the TSO")
        CLOSED = "closed", _("Closed")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"))
    reason = models.TextField(_("reason"))
    requested_at = models.DateTimeField(_("requested"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    answer = models.TextField(blank=True)

    def get_absolute_url(self) -> str:
        return reverse("fcr-log", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class LogFile(Frozen, PartyOwned):
    request = models.ForeignKey(LogRequest, models.PROTECT, related_name="+")
    name = models.CharField(max_length=160)
    content = models.BinaryField()  # as it was sent, but gzipped if it was plain text
    reading = models.JSONField()
    at = models.DateTimeField()
