"""A tender has segments, a segment has a lot for each zone and direction, and a bid is for one lot."""

from datetime import datetime

from django.db import models
from django.urls import reverse
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from markets.bidding.models import Version
from markets.disturbance.tenders.rules.calendar import USUAL_SEGMENTS
from portal.calendar.clock import terms_for
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from portal.rules.editions import Edition
from portal.rules.markettime import Period, day_of
from portal.text.wording import word
from qualification.models import StationGroup


class Tender(models.Model):
    """A month's purchase, or an extra one within such a month (Art. 51)."""

    name = models.CharField(_("tender"), max_length=20, unique=True)
    extends = models.ForeignKey("self", models.PROTECT, null=True, related_name="extras")
    start = models.DateTimeField(_("delivery from"))
    end = models.DateTimeField(_("until"))
    note = models.TextField(blank=True)
    invited_at = models.DateTimeField(_("invited"))
    closes_at = models.DateTimeField(_("gate"))
    binding_until = models.DateTimeField(_("result by"))
    closed = models.BooleanField(default=False)  # every bid received before the gate has been stored
    published_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(
                    invited_at__lt=models.F("closes_at"),
                    closes_at__lt=models.F("binding_until"),
                    binding_until__lt=models.F("start"),
                    start__lt=models.F("end"),
                ),
                name="tender_dates_in_order",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("tender", args=[self.name])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def terms(self) -> Edition:
        return terms_for(day_of(self.start))

    def stage(self, at: datetime) -> str:
        if self.published_at is None:
            return "open" if at < self.closes_at else "closed"
        return "awarded" if at < self.start else "running" if at < self.end else "ended"

    def lock(self) -> "Tender":
        """Bids, decisions and the result take turns. Gives the row as it is now."""
        return Tender.objects.select_for_update(no_key=True).get(pk=self.pk)


class Segment(models.Model):
    tender = models.ForeignKey(Tender, models.PROTECT, related_name="segments")
    name = models.CharField(_("segment"), max_length=40)
    weekdays = models.JSONField()  # Monday is 0
    first_hour = models.PositiveSmallIntegerField()
    last_hour = models.PositiveSmallIntegerField()  # the first hour outside
    # Once published: what `likevekt clear` and `verify` take. A bid's id there is its row's.
    case = models.JSONField(null=True)
    result = models.JSONField(null=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["tender", "name"], name="segment_once")]

    def __str__(self) -> str:
        return self.name

    @property
    def title(self) -> str:
        """In the reader's language, if it is one of the usual names. Any other is staff's own text."""
        return word(self.name) if any(self.name == usual.name for usual in USUAL_SEGMENTS) else self.name

    @property
    def times(self) -> str:
        names = ", ".join(str(WEEKDAYS_ABBR[day]) for day in self.weekdays)
        return f"{names} {self.first_hour:02}:00–{self.last_hour:02}:00"


class SegmentHour(models.Model):
    segment = models.ForeignKey(Segment, models.PROTECT, related_name="hours")
    start = models.DateTimeField(db_index=True)


class Lot(models.Model):
    segment = models.ForeignKey(Segment, models.PROTECT, related_name="lots")
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=1)
    procured_mw = ExactField(places=1, null=True)
    price = ExactField(places=2, null=True)  # the marginal price; none where no bid set one

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["segment", "zone", "direction"], name="lot_once")]

    def __str__(self) -> str:
        return f"{self.segment.title}, {self.zone} {word(self.direction)}"


class TenderBid(Version):
    """One version of a bid, with the attributes of Art. 48(4). Times and durations are minutes."""

    tender = models.ForeignKey(Tender, models.PROTECT, related_name="+")
    lot = models.ForeignKey(Lot, models.PROTECT, related_name="+")
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    mw = ExactField(places=1)
    min_mw = ExactField(places=1)
    price = ExactField(places=2)
    activation_time = models.PositiveIntegerField()
    deactivation_time = models.PositiveIntegerField()
    min_duration = models.PositiveIntegerField(null=True)
    max_duration = models.PositiveIntegerField(null=True)
    rest = models.PositiveIntegerField(null=True)
    limit_group = models.CharField(max_length=60, blank=True)
    # What became of it.
    accepted_mw = ExactField(places=1, null=True)
    paid_price = ExactField(places=2, null=True)
    reason = models.JSONField(null=True)  # [message, arguments, article]

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["tender", "party", "ref"], condition=models.Q(state="standing"), name="tender_bid_once"
            ),
            models.CheckConstraint(
                condition=models.Q(min_mw__gt=0, min_mw__lte=models.F("mw"), price__gte=0), name="tender_bid_volume"
            ),
        ]

    def get_absolute_url(self) -> str:
        return reverse("tender-bid", args=[self.pk])

    def versions(self) -> "models.QuerySet[TenderBid]":
        return TenderBid.objects.filter(tender=self.tender_id, party=self.party_id, ref=self.ref)


class Ground(models.TextChoices):
    LIMITS = "limits", _("Its limits on duration and rest (Art. 50(2)(a))")
    TECHNICAL = "technical", _("Its activation time or other technical properties (Art. 50(2)(b))")
    LOCATION = "location", _("Its location. Above the marginal price it is paid as bid (Art. 50(2)(c), 50(3)(a))")
    VOLUME = "volume", _("Its volume (Art. 50(2)(d))")
    DIMENSIONING = "dimensioning", _("The dimensioning incident needs no more (Art. 50(2)(e))")
    BOTTLENECK = "bottleneck", _("A bottleneck makes it wholly or partly unavailable (Art. 50(4))")
    PRICE = "price", _("Rejected, since its price is not economically efficient (Art. 50(6))")
    SPLIT = "split", _("Rejected, since it was not split as demanded (Art. 48(2))")
    NONE = "none", _("No departure: the merit order decides")


class Decision(Frozen, PartyOwned):
    """Staff depart from the merit order for one bid. The latest decision counts."""

    bid = models.ForeignKey(TenderBid, models.PROTECT, related_name="decisions")
    ground = models.CharField(max_length=12, choices=Ground)
    mw = ExactField(places=1)
    reason = models.TextField(_("reason"))
    at = models.DateTimeField()
