"""Organisations, the people who act for them, and their tokens."""

from datetime import date
from typing import TYPE_CHECKING, ClassVar, Self

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_scopes import ScopedManager


def has_balance_agreement(day: date, since: date | None, until: date | None, earlier: list[list[str]]) -> bool:
    if any(first <= day.isoformat() < end for first, end in earlier):
        return True
    return since is not None and since <= day < (until or date.max)


class Organisation(models.Model):
    name = models.CharField(_("name"), max_length=120)
    code = models.CharField(_("party code"), max_length=16, unique=True)  # a GLN or an EIC
    number = models.CharField(_("organisation number"), max_length=20, blank=True)
    country = models.CharField(_("country"), max_length=2, default="NO")
    address = models.CharField(_("address"), max_length=200, blank=True)
    phone = models.CharField(_("telephone"), max_length=30, blank=True)
    email = models.EmailField(_("e-mail address"), blank=True)  # a TSO's is public
    # The TSO whose staff see this party. A TSO has none.
    tso = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="parties")
    bsp_since = models.DateField(_("BSP since"), null=True, blank=True)
    brp_since = models.DateField(_("BRP since"), null=True, blank=True)
    brp_until = models.DateField(_("BRP until"), null=True, blank=True)  # the first day without
    brp_earlier = models.JSONField(default=list, blank=True)  # [since, until] of agreements before the latest
    # In this portal: a TSO's first day of delivery, or the day on which a party was carried over.
    first_day = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def is_tso(self) -> bool:
        return self.tso_id is None

    @property
    def tso_country(self) -> str:
        """That of the TSO whose markets this party runs or trades in, wherever the party itself is from."""
        return (self.tso or self).country

    def is_bsp(self, day: date) -> bool:
        return self.bsp_since is not None and self.bsp_since <= day

    def is_brp(self, day: date) -> bool:
        return has_balance_agreement(day, self.brp_since, self.brp_until, self.brp_earlier)

    def lock(self) -> None:
        """Makes this party's writes take turns until the transaction ends, so that a check still holds when stored."""
        list(Organisation.objects.select_for_update(no_key=True).filter(pk=self.pk).values_list("pk"))


class PartyOwned(models.Model):
    """A participant's data. A query sees only the parties in scope, and raises where there is no scope."""

    party = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("party"))

    if TYPE_CHECKING:
        objects: ClassVar[models.Manager[Self]]
    else:
        objects = ScopedManager(party="party")

    class Meta:
        abstract = True


class User(AbstractUser):
    notices_seen = models.JSONField(default=dict)  # party id: the newest notice seen
    language = models.CharField(max_length=8, blank=True)  # of e-mails
    muted = models.JSONField(default=list, blank=True)  # the menu's sections whose notices are not e-mailed


class Role(models.TextChoices):
    ADMIN = "admin", _("Admin")
    TRADER = "trader", _("Trader")
    VIEWER = "viewer", _("Viewer")
    QUALIFICATION = "qualification", _("Qualification staff")
    MARKET = "market", _("Market staff")
    SETTLEMENT = "settlement", _("Settlement staff")
    STAFF_ADMIN = "staff-admin", _("Staff admin")
    STAFF_VIEWER = "staff-viewer", _("Staff viewer")


class Membership(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    party = models.ForeignKey(Organisation, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=20, choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "party", "role"], name="membership_once")]


class Token(PartyOwned):
    """Acts as its user for one party. Only the hash is kept."""

    class Scope(models.TextChoices):
        ALL = "all", _("All that its user may do")
        READ = "read", _("Reading only")
        DOCUMENTS = "documents", _("Sending and fetching XML documents only")

    user = models.ForeignKey(User, models.CASCADE, related_name="+", verbose_name=_("user"))
    name = models.CharField(_("name"), max_length=60)
    prefix = models.CharField(_("begins with"), max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(_("created"))
    scope = models.CharField(_("scope"), max_length=12, choices=Scope)
    expires = models.DateTimeField(_("expires"))  # in wall time, so that moving a sandbox's clock locks nobody out
    revoked_at = models.DateTimeField(_("revoked"), null=True)
