"""Runs and their lines. Nothing that a run said is ever lost: a later run adds lines and marks others as replaced."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from django.db import models
from django.db.models import Case, F, Q, QuerySet, When
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.rules.charges import Kind, Missing
from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from settlement.rules.lines import FACTOR_PLACES, PRICE_PLACES

KINDS = {
    Kind.CAPACITY.value: _("Capacity"),
    Kind.SHORTFALL.value: _("Shortfall"),
    Kind.ENERGY.value: _("Energy"),
    Kind.NON_DELIVERY.value: _("Non-delivery"),
    Kind.CLAWBACK.value: _("Clawback"),
    Kind.REPAYMENT.value: _("Repayment"),
    Kind.BUY_BACK.value: _("Buy-back"),
    Kind.IMBALANCE.value: _("Imbalance"),
    Kind.FEE.value: _("Fee"),
}
# Raise it in every release that gives another amount for the same inputs.
RULES = 2


def current_rules() -> int:
    """A function, so that raising the number needs no migration."""
    return RULES


class Run(Frozen):
    """One settlement of one delivery day, for all parties."""

    class Status(models.TextChoices):
        PROVISIONAL = "provisional", _("Provisional")
        FINAL = "final", _("Final")
        CORRECTION = "correction", _("Correction")  # after the final run, which the weekly report keeps showing

    day = models.DateField(_("day"))
    number = models.PositiveIntegerField(_("run"))
    status = models.CharField(_("status"), max_length=12, choices=Status)
    at = models.DateTimeField(_("settled"))
    edition = models.CharField(_("terms"), max_length=20)
    rules = models.PositiveSmallIntegerField(default=current_rules)
    changes_seen = models.PositiveIntegerField()  # a count, since ids need not commit in order
    reasons = models.JSONField(default=list)  # untranslated phrases: the inputs changed since the run before
    missing = models.JSONField(default=list)  # the fields of each `Missing`
    added = models.PositiveIntegerField()
    dropped = models.PositiveIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["day", "number"], name="run_once"),
            models.UniqueConstraint(fields=["day"], condition=Q(status="final"), name="one_final_run"),
        ]

    def __str__(self) -> str:
        return f"{self.day}/{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("settlement-run", args=[self.day, self.number])

    @property
    def tone(self) -> str:
        return "good" if self.status == Run.Status.FINAL else "warn"

    @property
    def under_earlier_rules(self) -> bool:
        return self.rules < RULES

    @property
    def waits_for_staff(self) -> bool:
        """A later run would also bring in the corrected rules, which only staff may do once a day is final."""
        return self.under_earlier_rules and self.status != Run.Status.PROVISIONAL

    def missing_for(self, party_ids: Iterable[int]) -> list[Missing]:
        concerned = {None, *party_ids}
        return [Missing(**fields) for fields in self.missing if fields["party_id"] in concerned]


class Line(Frozen, PartyOwned):
    """Belongs to its day's runs from number `since`, up to but not including `until`."""

    day = models.DateField(_("day"))
    since = models.PositiveIntegerField()
    until = models.PositiveIntegerField(null=True)
    start = models.DateTimeField(_("start"))
    zone = models.CharField(_("zone"), max_length=20)
    product = models.CharField(_("product"), max_length=40)
    direction = models.CharField(_("direction"), max_length=10)
    kind = models.CharField(_("kind"), max_length=20, choices=KINDS)
    quantity = ExactField(_("quantity"), places=6)
    price = ExactField(_("price"), places=PRICE_PLACES)
    factor = ExactField(_("factor"), places=FACTOR_PLACES)
    amount = ExactField(_("amount"), places=2)
    unit = models.TextField(_("unit"))
    article = models.TextField(_("article"))
    note = models.TextField(_("note"))
    source = models.TextField(_("source"))
    url = models.TextField()
    # Empty where a line has none, or stands for several.
    station_group = models.TextField(_("station group"), db_default="")  # its code
    bid = models.TextField(_("bid"), db_default="")
    origin = models.TextField(db_default="")  # as in `Behind`

    class Meta:
        indexes = [
            models.Index(fields=["day", "party"], name="line_day_party"),
            # For a week of all parties, whose first page then sorts one quarter's lines.
            models.Index(fields=["day", "start"], name="line_day_start"),
        ]
        constraints = [models.CheckConstraint(condition=Q(until__gt=F("since")), name="line_in_some_run")]

    def get_absolute_url(self) -> str:
        return reverse("settlement-line", args=[self.pk])


class Total(Frozen, PartyOwned):
    """The sum of a run's lines, so that no overview has to read them."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    product = models.CharField(max_length=40)
    kind = models.CharField(max_length=20, choices=KINDS)
    paid = ExactField(places=2)
    charged = ExactField(places=2)
    lines = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "party", "product", "kind"], name="total_once")]

    @property
    def amount(self) -> Decimal:
        return self.paid + self.charged


class Earning(PartyOwned):
    """The sum of the lines that stand, for one day or for the month that begins on `day`. Each run updates it."""

    day = models.DateField()
    monthly = models.BooleanField()
    station_group = models.CharField(max_length=60)
    product = models.CharField(max_length=40)
    kind = models.CharField(max_length=20)
    amount = ExactField(places=2)

    class Meta:
        indexes = [models.Index(fields=["party", "monthly", "day"], name="earning_party")]
        constraints = [
            models.UniqueConstraint(
                fields=["day", "monthly", "party", "station_group", "product", "kind"], name="earning_once"
            )
        ]


def lines_of(*runs: Run) -> QuerySet[Line]:
    """Asks for all days at once. With a condition for each, PostgreSQL reads a whole week's index to find one page."""
    numbers: dict[date, list[int]] = defaultdict(list)
    for run in runs:
        numbers[run.day].append(run.number)
    among = Q(pk__in=[])
    for layer in zip_longest(*numbers.values()):  # one, unless a day has several of the runs
        number = Case(*(When(day=day, then=n) for day, n in zip(numbers, layer, strict=True) if n is not None))
        among |= Q(since__lte=number) & (Q(until=None) | Q(until__gt=number))
    return Line.objects.filter(among, day__in=list(numbers))


def latest_run(day: date) -> Run | None:
    return Run.objects.filter(day=day).order_by("-number").first()


def reported_runs(days: Iterable[date]) -> dict[date, Run]:
    """What a report shows for each settled day: its final run, or else its latest."""
    runs = Run.objects.filter(day__in=days).exclude(status=Run.Status.CORRECTION)
    return {run.day: run for run in runs.order_by("day", "number")}
