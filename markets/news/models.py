"""Market messages."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.models import Frozen
from portal.text.wording import sentence


class MarketMessage(Frozen):
    """Public. A correction is a new message that points to the old."""

    at = models.DateTimeField(_("posted"))
    day = models.DateField(_("delivery day"), null=True, db_index=True)  # that day's pages show it
    headline = models.TextField()  # staff's own words, or with `args` an untranslated template
    args = models.JSONField(default=dict)
    text = models.TextField(_("message"))
    article = models.CharField(_("article"), max_length=30, blank=True)
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replacement")

    class Meta:
        app_label = "exceptions"

    def get_absolute_url(self) -> str:
        return reverse("market-message", args=[self.pk])

    @property
    def subject(self) -> str:
        """A template ends with the reason, which is the text."""
        return sentence(self.headline, self.args | {"reason": ""}).rstrip(": ") if self.args else self.headline
