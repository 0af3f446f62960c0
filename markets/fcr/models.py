"""FCR's auctions, buy-backs, plans and measured frequency. What is won goes into the common ledger."""

from datetime import date
from typing import TYPE_CHECKING, ClassVar, Self

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_scopes import ScopedManager

from markets.bidding.models import Version
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from portal.rules.markettime import Period
from qualification.units.models import Portfolio

AUCTION_ORIGIN = "fcr-auction:"  # begins the origin of an obligation that a bid won


class Rate(models.Model):
    day = models.DateField(_("day"), unique=True)
    sek_per_eur = ExactField(_("SEK for one euro"), places=6)

    @classmethod
    def on(cls, day: date) -> "Rate | None":
        """A day without a rate, such as a Sunday, has the last one before it."""
        return cls.objects.filter(day__lte=day).order_by("-day").first()


class Auction(models.Model):
    """One product in one of a day's two auctions. The row exists once there is a bid, a demand or a buy-back."""

    day = models.DateField(_("day"))
    stage = models.CharField(_("auction"), max_length=3)
    product = models.CharField(_("product"), max_length=12)
    closed = models.BooleanField(default=False)
    published_at = models.DateTimeField(_("published"), null=True, db_index=True)
    sek_per_eur = ExactField(_("SEK for one euro"), places=6, null=True)
    status = models.CharField(_("status"), max_length=10, blank=True)
    cost = ExactField(places=4, null=True)
    shortage = ExactField(places=1, null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "stage", "product"], name="fcr_auction_once")]


class Proof(models.Model):
    """What `likevekt clear` and `verify` take. It holds every bid, so only staff may have it."""

    auction = models.OneToOneField(Auction, models.PROTECT, related_name="proof")
    case = models.JSONField()
    result = models.JSONField()


class AuctionHour(models.Model):
    """Public figures. The demand is staff's; the rest comes with the result."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="hours")
    start = models.DateTimeField()
    demand = ExactField(places=1)
    sought = ExactField(places=1, null=True)  # in D-1, also what was bought back or left short in D-2
    procured = ExactField(places=1, null=True)
    highest = ExactField(places=2, null=True)  # accepted price, in EUR
    mean = ExactField(places=2, null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "start"], name="fcr_auction_hour_once")]


class Bid(Version):
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="bids")
    day = models.DateField(_("day"))
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+")
    currency = models.CharField(_("currency"), max_length=3)
    block = models.BooleanField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["party", "day", "ref", "version"], name="fcr_bid_version_once"),
            models.UniqueConstraint(
                fields=["day", "party", "ref"], condition=models.Q(state="standing"), name="fcr_bid_stands_once"
            ),
        ]

    def get_absolute_url(self) -> str:
        return reverse("fcr-bid", args=[self.pk])


class BidHour(models.Model):
    bid = models.ForeignKey(Bid, models.PROTECT, related_name="hours", db_index=False)
    start = models.DateTimeField(_("hour"))
    mw = ExactField(places=1)
    price = ExactField(places=2)  # in the bid's currency
    # The auction fills in the rest.
    euros = ExactField(places=2, null=True)
    accepted = models.BooleanField(null=True)
    reason = models.JSONField(null=True)  # message, args and article

    if TYPE_CHECKING:
        objects: ClassVar[models.Manager[Self]]
    else:
        objects = ScopedManager(party="bid__party")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["bid", "start"], name="fcr_bid_hour_once"),
            models.CheckConstraint(condition=models.Q(mw__gt=0, price__gte=0), name="fcr_bid_hour_sound"),
        ]


class BuyBack(PartyOwned):
    class State(models.TextChoices):
        BID = "bid", _("Awaits the D-1 auction")
        REPORTED = "reported", _("Awaits the TSO")
        DONE = "done", _("Done")
        CANCELLED = "cancelled", _("Cancelled")

    class Way(models.TextChoices):
        """The three cases of 3.4."""

        AUCTION = "auction", _("In the D-1 auction")
        DEAL = "deal", _("Replaced by a special deal")
        UNREPLACED = "unreplaced", _("Not replaced")

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", verbose_name=_("zone and side"))
    product = models.CharField(_("product"), max_length=12)
    day = models.DateField(_("day"), db_index=True)
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"))
    mw = ExactField(_("MW"), places=1)
    reason = models.TextField(_("reason"))
    state = models.CharField(_("state"), max_length=10, choices=State)
    way = models.CharField(_("case"), max_length=10, choices=Way, blank=True)
    requested_at = models.DateTimeField(_("requested"))
    done_at = models.DateTimeField(_("completed"), null=True)
    sek_per_eur = ExactField(places=6, null=True)  # on the day when it was done

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(mw__gt=0), name="buy_back_positive")]

    def get_absolute_url(self) -> str:
        return reverse("fcr-buy-back", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def is_open(self) -> bool:
        return self.state in (self.State.BID, self.State.REPORTED)


class BuyBackHour(Frozen, PartyOwned):
    """The highest accepted prices, in EUR, of which the provider pays the highest."""

    buy_back = models.ForeignKey(BuyBack, models.PROTECT, related_name="hours")
    start = models.DateTimeField()
    first = ExactField(places=2, null=True)
    second = ExactField(places=2, null=True)
    deal = ExactField(places=2, null=True)
    price = ExactField(places=2)


class Deal(Frozen, PartyOwned):
    """A special deal, which replaces capacity that is bought back. Its party is the seller."""

    buy_back = models.ForeignKey(BuyBack, models.PROTECT, related_name="+")
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+")
    product = models.CharField(max_length=12)
    day = models.DateField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    mw = ExactField(places=1)
    price = ExactField(places=2)
    currency = models.CharField(max_length=3)
    euros = ExactField(places=2)
    sek_per_eur = ExactField(places=6, null=True)
    at = models.DateTimeField()

    def get_absolute_url(self) -> str:
        return reverse("fcr-deal", args=[self.pk])


class Plan(PartyOwned):
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_index=False)
    product = models.CharField(max_length=12)
    start = models.DateTimeField()
    mw = ExactField(places=1)
    received_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "portfolio", "product"], name="fcr_plan_once")]


class Frequency(models.Model):
    """A quarter's mean, and its mean within each product's band."""

    start = models.DateTimeField(unique=True)
    hz = ExactField(places=6)
    n = ExactField(places=6)
    d_up = ExactField(places=6)
    d_down = ExactField(places=6)


class EnergyPrice(models.Model):
    """Regulating prices that staff have imported. They go before those of the activation market."""

    zone = models.CharField(max_length=3)
    start = models.DateTimeField()
    up = ExactField(places=2)
    down = ExactField(places=2)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "zone"], name="fcr_price_once")]
