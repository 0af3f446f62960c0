from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.models import Frozen, PartyOwned
from settlement.models import Run


class Basis(Frozen, PartyOwned):
    """One export for eSett. Its party is the TSO; its content follows from the run, which cannot change."""

    class Part(models.TextChoices):
        CAPACITY = "capacity", _("Capacity")
        ENERGY = "energy", _("Energy")

    run = models.ForeignKey(Run, models.PROTECT, related_name="+", verbose_name=_("run"))
    part = models.CharField(_("part"), max_length=10, choices=Part)
    at = models.DateTimeField(_("exported"))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party", "run", "part"], name="basis_once")]
