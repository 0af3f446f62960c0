"""The audit log: a stable code, an actor and data, written in the transaction of the change."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Model, QuerySet

from portal import seals
from portal.access import Actor
from portal.models import AuditEntry, Organisation
from portal.wording import sentence

_EVENTS: dict[str, "Event"] = {}


@dataclass(frozen=True)
class Event:
    code: str
    message: str  # an untranslated template over the entry's data

    def __post_init__(self) -> None:
        _EVENTS[self.code] = self

    def record(
        self,
        *,
        by: Actor | None,
        at: datetime,
        party: Organisation | None = None,
        subject: Model | None = None,
        data: Mapping[str, Any] | None = None,
    ) -> None:
        """`party` is whom it concerns, by default the actor's own. The schedule is no actor, and must name one."""
        party = party or (by.party if by else None)
        assert party is not None
        entry = AuditEntry(
            party=party,
            at=at,
            code=self.code,
            user=by.user if by else None,
            employer=(by.agent or by.party) if by else None,
            subject=_name(subject) if subject else "",
            data=dict(data or {}) | ({"agent_for": by.party.name} if by and by.agent else {}),
        )
        entry.signature = seals.signature(entry)
        entry.save()


def _name(subject: Model) -> str:
    return f"{subject._meta.label_lower}:{subject.pk}"


def history(subject: Model) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(subject=_name(subject)).select_related("user", "employer").order_by("pk")


def describe(entry: AuditEntry) -> str:
    event = _EVENTS.get(entry.code)
    return sentence(event.message, entry.data) if event else entry.code


def timeline(subject: Model) -> list[tuple[AuditEntry, str]]:
    return [(entry, describe(entry)) for entry in history(subject)]
