"""Reads disputes, and the lines that someone has chosen to dispute."""

from collections.abc import Sequence

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from portal.rules.refusals import Refusal, refuse_any
from settlement.disputes.models import Dispute
from settlement.models import Line


def disputes() -> QuerySet[Dispute]:
    return Dispute.objects.select_related("party", "line").order_by("-pk")


def raised_with(dispute: Dispute) -> QuerySet[Dispute]:
    """The others that were sent in the same go, and are still open."""
    same = {name: getattr(dispute, name) for name in ("party", "raised_at", "ground", "reason")}
    return disputes().filter(**same, state=Dispute.State.OPEN).exclude(pk=dispute.pk).order_by("pk")


def lines_numbered(ids: Sequence[int]) -> list[Line]:
    """In the order given."""
    found = Line.objects.select_related("party__tso").in_bulk(ids)
    message = gettext_noop("You have no settlement line with the id %(id)s")
    refuse_any(Refusal(message, {"id": pk}, row=row) for row, pk in enumerate(ids, 1) if pk not in found)
    return [found[pk] for pk in ids]
