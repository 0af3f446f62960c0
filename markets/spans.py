"""Rows that hold for a period."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.rules.markettime import Period


class Spanning(models.Model):
    start = models.DateTimeField(_("from"))
    end = models.DateTimeField(_("until"), db_index=True)

    class Meta:
        abstract = True

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


def touching(period: Period) -> models.Q:
    """A row that was ended before it began touches nothing."""
    return models.Q(start__lt=period.end, end__gt=period.start) & models.Q(end__gt=models.F("start"))
