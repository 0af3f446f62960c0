from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.models import Organisation, PartyOwned, User


class Right(models.TextChoices):
    BID = "bid", _("bid")
    ANSWER = "answer", _("answer activations")


class Mandate(PartyOwned):
    """A provider has named an agent for one right (Art. 60, 76). An ended one stays, to show who had which role."""

    agent = models.ForeignKey(Organisation, models.PROTECT, related_name="+", verbose_name=_("agent"))
    right = models.CharField(_("may"), max_length=10, choices=Right)
    since = models.DateTimeField(_("since"))
    ended_at = models.DateTimeField(_("ended"), null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["party", "agent", "right"], condition=models.Q(ended_at=None), name="mandate_once"
            ),
            models.CheckConstraint(condition=~models.Q(party=models.F("agent")), name="agent_is_another"),
        ]


class Invitation(PartyOwned):
    """Only the hash of its link is kept. It is deleted when accepted or withdrawn; the audit log remembers it."""

    email = models.EmailField(_("e-mail address"))
    roles = models.JSONField(_("roles"))
    digest = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField(_("expires"), null=True)  # none while it waits for the TSO's staff to send it
    sender = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")  # it lapses with their right

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party", "email"], name="invited_once")]


class Cached(models.Model):
    """The table of Django's database cache. As a model, it comes with the migrations and needs no further command."""

    cache_key = models.CharField(max_length=255, primary_key=True)
    value = models.TextField()
    expires = models.DateTimeField(db_index=True)
