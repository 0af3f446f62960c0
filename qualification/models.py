"""Station groups as the markets see them. Validity runs from a delivery day up to, not including, another."""

from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Organisation, PartyOwned


def valid_on(day: date) -> models.Q:
    return models.Q(valid_from__lte=day) & (models.Q(valid_until=None) | models.Q(valid_until__gt=day))


class Dated(models.Model):
    valid_from = models.DateField(_("from"))
    valid_until = models.DateField(_("until"), null=True, blank=True)

    class Meta:
        abstract = True


D = TypeVar("D", bound=Dated)


def holding(rows: Iterable[D], day: date) -> D | None:
    return next((row for row in rows if row.valid_from <= day < (row.valid_until or date.max)), None)


class StationGroup(PartyOwned):
    code = models.CharField(_("station group"), max_length=60, unique=True)
    name = models.CharField(_("name"), max_length=120)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class GroupKind(models.TextChoices):
    PRODUCTION = "production", _("production")
    CONSUMPTION = "consumption", _("consumption")
    STORAGE = "storage", _("storage")
    FLEXIBILITY = "flexibility", _("flexibility groups")


class GroupPeriod(PartyOwned, Dated):
    """What a group is during a period. A change ends one period and starts another, so past days stay as they were."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="periods")
    zone = models.CharField(_("zone"), max_length=3)
    brp = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("BRP"))
    kind = models.CharField(_("kind"), max_length=20, choices=GroupKind)
    technology = models.CharField(_("technology"), max_length=20, blank=True)
    up_mw = ExactField(places=3)
    down_mw = ExactField(places=3)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["group", "valid_from"], name="group_period_once")]


class QualifiedVolume(PartyOwned, Dated):
    """The volumes that are valid on a day add up."""

    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="volumes")
    product = models.CharField(_("product"), max_length=12)
    direction = models.CharField(_("direction"), max_length=4)
    mw = ExactField(places=3)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(mw__gte=0), name="qualified_not_negative")]


class Exclusion(PartyOwned):
    product = models.CharField(_("product"), max_length=12)
    market = models.CharField(_("market"), max_length=10)
    reason = models.TextField(_("reason"))
    article = models.CharField(max_length=20)
    since = models.DateTimeField(_("since"))
    lifted_at = models.DateTimeField(_("reinstated"), null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["party", "product", "market"], condition=models.Q(lifted_at=None), name="excluded_once"
            )
        ]
