from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.objections import Objection
from portal.fields import ExactField
from settlement.models import Line


class Dispute(Objection):
    class Ground(models.TextChoices):
        ERROR = "error", _("An error in the settlement")
        ADJUSTMENT = "adjustment", _("An error in the imbalance adjustment")
        FORCE_MAJEURE = "majeure", _("Force majeure")

    line = models.ForeignKey(Line, models.PROTECT, related_name="+")
    ground = models.CharField(_("ground"), max_length=12, choices=Ground)
    correction = ExactField(places=2, null=True)  # a line of its own; positive is paid to the participant

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["line"], condition=Q(state="open"), name="one_open_dispute"),
            models.CheckConstraint(condition=Q(correction=None) | Q(state="upheld"), name="only_upheld_corrects"),
        ]

    def __str__(self) -> str:
        return gettext("Dispute %(number)s") % {"number": self.pk}

    @property
    def origin(self) -> str:
        """Of the line that its correction adds."""
        return f"dispute:{self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("dispute", args=[self.pk])
