"""The columns that every table of bids has."""

from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.models import PartyOwned, User
from portal.rules.refusals import Refusal
from portal.text.wording import cited, kept, sentence


class State(models.TextChoices):
    STANDING = "standing", _("standing")
    REPLACED = "replaced", _("replaced")
    WITHDRAWN = "withdrawn", _("withdrawn")
    REMOVED = "removed", _("removed")  # by the TSO


class Version(PartyOwned):
    """One version of a bid. It is in the market until `ended_at`, and a change is a new row."""

    State = State

    ref = models.CharField(_("bid"), max_length=60)  # the sender's own id
    version = models.PositiveIntegerField(_("version"), db_default=1)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.STANDING)
    received_at = models.DateTimeField(_("received"))
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    ended_at = models.DateTimeField(null=True)
    ended_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    removal = models.JSONField(null=True)  # the reason: message, args and article

    class Meta:
        abstract = True

    @property
    def why_removed(self) -> str:
        return reason(self.removal)


def stored_reason(why: Refusal) -> dict[str, Any]:
    return {"message": why.message, "args": kept(why.args), "article": why.article}


def reason(why: dict[str, Any] | None) -> str:
    """A stored reason, in the reader's language."""
    return cited(sentence(why["message"], why["args"]), why["article"]) if why else ""
