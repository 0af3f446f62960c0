from datetime import datetime
from decimal import Decimal
from functools import cached_property

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_scopes import scopes_disabled

from markets.obligations.models import CAUSE
from markets.transfers.rules.requests import Wish
from portal.access import Actor
from portal.fields import ExactField
from portal.models import Organisation, PartyOwned
from qualification.models import StationGroup


class Status(models.TextChoices):
    PENDING = "pending", _("waits for the receiver")
    WITH_STAFF = "with staff", _("waits for staff")
    ACCEPTED = "accepted", _("in effect")
    DECLINED = "declined", _("declined")
    REFUSED = "refused", _("refused by staff")
    WITHDRAWN = "withdrawn", _("withdrawn")
    REPLACED = "replaced", _("replaced")
    LAPSED = "lapsed", _("lapsed")
    OVERTAKEN = "overtaken", _("taken by another")
    VOID = "void", _("its obligations were ended")


OPEN = (Status.PENDING, Status.WITH_STAFF)
LIVE = (*OPEN, Status.ACCEPTED)


class Transfer(PartyOwned):
    """One request for one delivery day. Its party is the sender; a move has the sender as its receiver."""

    receiver = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("receiver"))
    ref = models.CharField(_("id"), max_length=60)  # the sender's own
    day = models.DateField(_("day"), db_index=True)
    product = models.CharField(_("product"), max_length=12)
    zone = models.CharField(_("zone"), max_length=3)
    direction = models.CharField(_("direction"), max_length=4)
    from_group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("from group"))
    to_group = models.ForeignKey(StationGroup, models.PROTECT, related_name="+", verbose_name=_("to group"))
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"))
    mw = ExactField(places=1)  # in its largest hour
    profile = models.JSONField()  # MW by hour
    offer = models.CharField(max_length=60, blank=True)  # of requests that share it, the first to be accepted stands
    note = models.TextField(_("note"), blank=True)
    status = models.CharField(_("status"), max_length=10, choices=Status)
    reason = models.TextField(_("reason"), blank=True)  # of whoever said the last word
    requested_at = models.DateTimeField(_("requested"))
    deadline = models.DateTimeField(_("deadline"))
    consented_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True)
    interrupted = models.BooleanField(default=False)  # obligations that it had moved were ended
    bids_withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["deadline"], condition=models.Q(status__in=OPEN), name="transfer_open")]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "day", "ref"], condition=models.Q(status__in=LIVE), name="transfer_stands_once"
            ),
            models.CheckConstraint(
                condition=models.Q(mw__gt=0) & ~models.Q(from_group=models.F("to_group")), name="transfer_moves"
            ),
        ]

    def get_absolute_url(self) -> str:
        return reverse("transfer", args=[self.pk])

    @cached_property
    def hours(self) -> dict[datetime, Decimal]:
        return {datetime.fromisoformat(start): Decimal(mw) for start, mw in sorted(self.profile.items())}

    @property
    def wish(self) -> Wish:
        groups = self.from_group.code, self.to_group.code
        return Wish(self.ref, self.day, self.product, self.direction, *groups, self.offer, self.note, self.hours)

    def is_open(self, at: datetime) -> bool:
        return self.status in OPEN and at < self.deadline

    @property
    def is_move(self) -> bool:
        return self.party_id == self.receiver_id

    @property
    def cause(self) -> str:
        """As the ledger's entries name it."""
        return f"{CAUSE}{self.pk}"


@scopes_disabled()  # a transfer is the sender's row, and the receiver's to see
def visible(actor: Actor) -> models.QuerySet[Transfer]:
    parties = actor.participants()
    rows = Transfer.objects.filter(models.Q(party__in=parties) | models.Q(receiver__in=parties))
    return rows.select_related("party", "receiver", "from_group", "to_group")
