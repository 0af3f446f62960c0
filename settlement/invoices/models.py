"""On an invoice, a positive amount is paid by the participant: the opposite of a settlement line."""

from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.fields import ExactField
from portal.models import Frozen, Organisation, PartyOwned
from portal.rules.markettime import Week
from settlement.models import KINDS, Run
from settlement.reports.figures import subject


class Closing(Frozen):
    """A TSO has invoiced a week, and with it these final runs and corrections."""

    seller = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    monday = models.DateField()
    at = models.DateTimeField()
    runs = models.ManyToManyField(Run, related_name="closings")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["seller", "monday"], name="closing_once")]


class BankAccount(models.Model):
    seller = models.OneToOneField(Organisation, models.PROTECT, related_name="+")
    iban = models.CharField(max_length=34, blank=True)


class Invoice(Frozen, PartyOwned):
    """Holds its own copy of names, addresses and rates. A credit note has the amounts of its invoice, negated."""

    seller = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    series = models.CharField(max_length=10, blank=True)  # marks a sandbox's invoices
    number = models.PositiveIntegerField(_("number"))
    monday = models.DateField(_("week"))
    issued_on = models.DateField(_("issued"))
    due_on = models.DateField(_("due"))
    seller_details = models.JSONField()
    buyer_details = models.JSONField()
    reverse_charge = models.BooleanField()
    vat_percent = ExactField(places=6)
    nok_per_eur = ExactField(places=6)
    net = ExactField(places=2)
    vat = ExactField(places=2)
    vat_nok = ExactField(places=2)
    credits = models.OneToOneField("self", models.PROTECT, null=True, related_name="credit_note")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replacement")
    reason = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["number"], name="invoice_number")]
        constraints = [
            models.UniqueConstraint(fields=["seller", "number"], name="invoice_number_once"),
            models.UniqueConstraint(
                fields=["party", "monday"], condition=Q(credits=None, replaces=None), name="one_invoice_a_week"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.series}{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("invoice", args=[self.pk])

    @property
    def week(self) -> Week:
        return Week(self.monday)

    @property
    def total(self) -> Decimal:
        return self.net + self.vat

    @property
    def title(self) -> str:
        text = gettext("Credit note %(number)s") if self.credits_id else gettext("Invoice %(number)s")
        return text % {"number": self}

    @property
    def is_credited(self) -> bool:
        return hasattr(self, "credit_note")


class Row(Frozen):
    """A week's amount for one product and kind, or one day's correction of it."""

    class Side(models.TextChoices):
        SALE = "sale", _("Sold to the participant")
        PURCHASE = "purchase", _("Bought from the participant")

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="rows")
    side = models.CharField(max_length=10, choices=Side)
    corrects = models.DateField(null=True)
    product = models.CharField(max_length=40)
    kind = models.CharField(max_length=20, choices=KINDS)
    amount = ExactField(places=2)

    class Meta:
        ordering = ["pk"]

    @property
    def text(self) -> str:
        what = subject(self.product, self.kind)
        return gettext("%(what)s, correction") % {"what": what} if self.corrects else what

    @property
    def delivered(self) -> str:
        return str(self.corrects or f"{self.invoice.week.monday} – {self.invoice.week.sunday}")


class Cover(Frozen):
    """An invoice bills its party's lines in a run, or with a negative weight takes them back."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="covers")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    weight = models.SmallIntegerField()
    correction = models.BooleanField()
