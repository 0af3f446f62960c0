from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.fields import ExactField
from portal.models import Frozen, PartyOwned
from settlement.collateral import rules


class Requirement(Frozen, PartyOwned):
    """With every figure that it was worked out from, as decimal strings."""

    at = models.DateTimeField()
    amount = ExactField(places=2)
    risk = models.JSONField()
    levels = models.JSONField()

    def inputs(self) -> tuple[rules.Risk, rules.Levels]:
        risk, levels = ({name: Decimal(text) for name, text in part.items()} for part in (self.risk, self.levels))
        return rules.Risk(**risk), rules.Levels(**levels)


class Posting(PartyOwned):
    """A deposit or a guarantee, less what has been released of it."""

    class Form(models.TextChoices):
        CASH = "cash", _("Cash")
        GUARANTEE = "guarantee", _("On-demand guarantee")

    form = models.CharField(max_length=10, choices=Form)
    amount = ExactField(places=2)
    released = ExactField(places=2, default=0)
    reference = models.CharField(max_length=80, blank=True)
    at = models.DateTimeField()
    last_day = models.DateField(null=True)  # a guarantee can expire

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0, released__gte=0, released__lte=models.F("amount")),
                name="posting_covers_release",
            )
        ]

    @property
    def held(self) -> Decimal:
        return self.amount - self.released


class Release(PartyOwned):
    """A party asks to have an excess back."""

    class State(models.TextChoices):
        ASKED = "asked", _("Asked for")
        APPROVED = "approved", _("Approved")
        REFUSED = "refused", pgettext_lazy("answer to an application", "Refused")

    amount = ExactField(places=2)
    at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.ASKED)
    answer = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party"], condition=Q(state="asked"), name="one_release_asked")]
