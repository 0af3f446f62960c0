"""The inputs that staff import, and the runs. All of it is the TSOs' common ground, and no participant's."""

from collections.abc import Iterable
from datetime import date

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen
from portal.text.wording import sentence
from settlement.models import RULES, current_rules
from settlement.tso.rules import exchange, volumes

PROCESSES = {
    volumes.RR: "RR",
    volumes.SCHEDULED: _("mFRR scheduled"),
    volumes.DIRECT: _("mFRR direct"),
    volumes.AFRR: "aFRR",
    volumes.NETTING: _("Netting"),
}
KINDS = {
    exchange.EXPORT: _("Export"),
    exchange.IMPORT: _("Import"),
    exchange.CONGESTION: _("Congestion income"),
    volumes.NETTING: _("Netted energy"),
}


class Border(models.Model):
    from_zone = models.CharField(_("from"), max_length=20)
    to_zone = models.CharField(_("to"), max_length=20)

    class Meta:
        abstract = True


class Zone(models.Model):
    """Whose a zone is. Without a row, a Nordic zone's TSO goes by its country's two letters."""

    zone = models.CharField(max_length=20)
    tso = models.CharField(max_length=60)
    valid_from = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["zone", "valid_from"], name="tso_zone_once")]


class SharingKey(Border):
    """One owner's share. The zones are in alphabetical order, and a border's newest key replaces the one before."""

    valid_from = models.DateField(_("first day"))
    interconnector = models.CharField(_("interconnector"), max_length=60)
    owner = models.CharField(_("owner"), max_length=60)
    share = ExactField(_("share"), places=9)
    reason = models.CharField(_("reason"), max_length=200)


class Adjustment(Border):
    """A TSO asked for a border's capacity to be adjusted in a quarter. The zones are in alphabetical order."""

    start = models.DateTimeField()
    tso = models.CharField(max_length=60)
    requested = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "from_zone", "to_zone", "tso"], name="adjustment_once")]


class Interchange(Border):
    """Imported power. It lies within one quarter, except that a direct activation runs through the next."""

    process = models.CharField(max_length=20, choices=PROCESSES)
    direction = models.CharField(max_length=4)
    start = models.DateTimeField()
    end = models.DateTimeField()
    mw = ExactField(places=6)
    from_price = ExactField(places=6, null=True)
    to_price = ExactField(places=6, null=True)
    next_from_price = ExactField(places=6, null=True)
    next_to_price = ExactField(places=6, null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["start", "process", "from_zone", "to_zone", "direction"], name="interchange_once"
            ),
            models.CheckConstraint(condition=Q(mw__gte=0, end__gt=F("start")), name="interchange_has_volume"),
        ]


class AvoidedValue(models.Model):
    """What a TSO's aFRR would have cost without netting (Art. 8(4)(a)), within one quarter."""

    tso = models.CharField(max_length=60)
    start = models.DateTimeField()
    end = models.DateTimeField()
    value_up = ExactField(places=6, null=True)
    value_down = ExactField(places=6, null=True)
    region = models.CharField(max_length=60)
    afrr_demand = ExactField(places=6, null=True)
    afrr_import = ExactField(places=6, null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["start", "tso"], name="avoided_value_once")]


class Change(models.Model):
    """An import that waits to be settled. An `InputChange` would settle the participants' day again for nothing."""

    day = models.DateField(db_index=True)
    at = models.DateTimeField()


class Run(Frozen):
    """One settlement of one delivery day. A new one is stored only if it says something else."""

    day = models.DateField()
    number = models.PositiveIntegerField()
    at = models.DateTimeField()
    rules = models.PositiveSmallIntegerField(default=current_rules)
    digest = models.CharField(max_length=64)
    changes_seen = models.PositiveIntegerField()  # how many of the day's `InputChange`s it was computed after
    missing = models.JSONField()  # [untranslated template, arguments]

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "number"], name="tso_run_once")]

    def __str__(self) -> str:
        return f"{self.day}/{self.number}"

    @property
    def under_earlier_rules(self) -> bool:
        return self.rules < RULES

    @property
    def waits_for(self) -> list[str]:
        return [sentence(message, args) for message, args in self.missing]


class Volume(Frozen, Border):
    """The energy over a border in one direction and settlement period. Netting has no price of its own here."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    start = models.DateTimeField(_("start"))
    process = models.CharField(_("process"), max_length=20, choices=PROCESSES)
    mwh = ExactField(places=6)
    from_price = ExactField(places=6, null=True)
    to_price = ExactField(places=6, null=True)
    income = ExactField(places=2, null=True)
    imported = models.BooleanField()  # or else the portal's own activation


class Line(Frozen, Border):
    """A positive amount is paid to the TSO or owner."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    start = models.DateTimeField(_("start"))
    process = models.CharField(_("process"), max_length=20, choices=PROCESSES)
    tso = models.CharField(_("TSO or owner"), max_length=60)
    kind = models.CharField(_("kind"), max_length=12, choices=KINDS)
    quantity = ExactField(places=6)
    price = ExactField(places=6, null=True)  # none where a net volume near zero makes netting's price boundless
    factor = ExactField(places=9)
    amount = ExactField(places=2)
    article = models.CharField(_("article"), max_length=30)
    working = models.JSONField(null=True)  # netting's steps, as decimal strings


def latest_runs(days: Iterable[date]) -> dict[date, Run]:
    return {run.day: run for run in Run.objects.filter(day__in=days).order_by("day", "number")}
