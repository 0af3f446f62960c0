from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from qualification.models import StationGroup

BOUGHT_BACK = "buy-back:"  # begins the cause of the only entries that take MW out of the ledger
DEAL_ORIGIN = "fcr-deal:"  # begins the origin of the only obligations that come from no bid

CAUSE = "transfer:"


class Obligation(PartyOwned):
    """One hour of capacity, as awarded. Its party is paid for it, whoever delivers (Art. 24(6), 40(6))."""

    product = models.CharField(_("product"), max_length=12)
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    day = models.DateField(_("day"))
    start = models.DateTimeField(_("hour"))
    mw = ExactField(places=1)
    price = ExactField(places=2)  # what is paid
    marginal_price = ExactField(places=2, null=True)  # of deductions; where none was set, `price` stands in
    article = models.CharField(max_length=30)  # under which it is paid
    origin = models.CharField(max_length=40, db_index=True)  # what awarded it, such as "clearing:12"
    bid = models.CharField(_("bid"), max_length=60)
    url = models.CharField(max_length=100)  # the bid's page
    ended_at = models.DateTimeField(null=True)  # an ended obligation is neither owed nor paid
    changed_at = models.DateTimeField(null=True)  # when it was last ended, repriced or moved to another zone

    class Meta:
        indexes = [
            models.Index(fields=["day", "party"]),
            models.Index(fields=["start"]),
            models.Index(
                fields=["changed_at"], condition=models.Q(changed_at__isnull=False), name="obligation_changed"
            ),
        ]
        constraints = [models.CheckConstraint(condition=models.Q(mw__gt=0), name="obligation_positive")]


class Entry(Frozen, PartyOwned):
    """The ledger of who must deliver. An award adds its MW; a move takes from one group what it gives to another."""

    obligation = models.ForeignKey(Obligation, models.PROTECT, related_name="entries")
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+")
    mw = ExactField(places=1)
    at = models.DateTimeField()
    cause = models.CharField(max_length=40)
    start = models.DateTimeField()  # the obligation's, so that one carrier's day is found without reading its years

    class Meta:
        indexes = [
            models.Index(fields=["party", "start"], name="entry_party_start"),
            models.Index(fields=["at"], name="entry_at"),
        ]

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.start = self.obligation.start
        super().save(*args, **kwargs)


class Availability(PartyOwned):
    """aFRR capacity that was really available in a quarter (Art. 30)."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    direction = models.CharField(_("direction"), max_length=4)
    start = models.DateTimeField(_("quarter"))
    mw = ExactField(places=3)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "group", "direction"], name="availability_once")]


class Excuse(Frozen, PartyOwned):
    """Staff count an aFRR obligation as met, since the deviation came from required ramping (Art. 28(2)(a))."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("station group"))
    direction = models.CharField(_("direction"), max_length=4)
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"))
    reason = models.TextField(_("reason"))
