from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.activation.models import Order
from markets.objections import Objection


class Complaint(Objection):
    """It keeps the times that were recorded, since upholding it changes the orders."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="+")  # the first of the activation
    recorded_start = models.DateTimeField(_("recorded start"))
    recorded_end = models.DateTimeField(_("recorded stop"))
    start = models.DateTimeField(_("real start"))
    end = models.DateTimeField(_("real stop"))

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["order"], condition=Q(state="open"), name="one_open_complaint"),
            models.CheckConstraint(condition=Q(end__gt=F("start")), name="complaint_lasts"),
        ]

    def __str__(self) -> str:
        return gettext("Complaint %(number)s") % {"number": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("complaint", args=[self.pk])
