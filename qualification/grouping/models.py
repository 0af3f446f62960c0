from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.models import Frozen, PartyOwned
from qualification.models import Dated, StationGroup
from qualification.resources.models import RegulatingObject


class Assignment(PartyOwned, Dated):
    object = models.ForeignKey(RegulatingObject, models.PROTECT, related_name="assignments")
    group = models.ForeignKey(StationGroup, models.PROTECT, related_name="assignments")
    excepted = models.CharField(max_length=40, blank=True)  # the articles from which staff made an exception
    reason = models.TextField(_("reason for the exception"), blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["object"], condition=models.Q(valid_until=None), name="in_one_group"),
            models.CheckConstraint(condition=models.Q(excepted="") | ~models.Q(reason=""), name="exception_has_reason"),
        ]


class Ground(models.TextChoices):
    GRID = "8(5)(a)", _("Lasting changes in the grid")
    OPERATION = "8(5)(b)", _("Automated balancing or congestion management")
    REASSESSMENT = "8(5)(c)", _("Reassessed prequalification")


class Regrouping(Frozen, PartyOwned):
    """The notice. The assignments that carry it out are written with it, dated ahead."""

    source = models.ForeignKey(StationGroup, models.PROTECT, related_name="+")
    target = models.ForeignKey(StationGroup, models.PROTECT, related_name="+")
    moved = models.JSONField()  # the objects' names
    ground = models.CharField(_("ground"), max_length=10, choices=Ground)
    reason = models.TextField(_("reason"))
    noticed_at = models.DateTimeField(_("notice given"))
    effective_on = models.DateField(_("takes effect"))

    def get_absolute_url(self) -> str:
        return reverse("regrouping", args=[self.pk])
