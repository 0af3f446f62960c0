"""The audit log: a stable code, an actor and data, written in the transaction of the change."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any

from django.db.models import Model, QuerySet

from portal.access import Actor
from portal.history import seals
from portal.models import AuditEntry, Organisation
from portal.storage import bulk
from portal.storage.gathering import gathering
from portal.text.wording import sentence

_EVENTS: dict[str, "Event"] = {}
_GATHERED: ContextVar[list[AuditEntry] | None] = ContextVar("audit", default=None)


@dataclass(frozen=True)
class Event:
    code: str
    message: str  # an untranslated template over the entry's data
    private: bool = False  # the party's own business, such as a draft: staff do not see it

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
        entry = self._entry(party, subject, data or {}, by, at)
        if (gathered := _GATHERED.get()) is None:
            entry.save()
        else:
            gathered.append(entry)

    def record_each(
        self, entries: Iterable[tuple[Organisation, Model | None, Mapping[str, Any]]], *, by: Actor | None, at: datetime
    ) -> None:
        """Many at once, each with its party, subject and data."""
        with together() as gathered:
            gathered += (self._entry(*entry, by, at) for entry in entries)

    def _entry(
        self, party: Organisation, subject: Model | None, data: Mapping[str, Any], by: Actor | None, at: datetime
    ) -> AuditEntry:
        entry = AuditEntry(
            party=party,
            at=at,
            code=self.code,
            user=by.user if by else None,
            employer=(by.agent or by.party) if by else None,
            subject=_name(subject) if subject else "",
            data=dict(data) | ({"agent_for": by.party.name} if by and by.agent else {}),
        )
        entry.signature = seals.signature(entry)
        return entry


@contextmanager
def together() -> Iterator[list[AuditEntry]]:
    """The block's entries are stored as it ends, in their order. Nothing in it may be undone while the rest stands."""
    with gathering(_GATHERED, _store) as gathered:
        yield gathered


def _store(gathered: list[AuditEntry]) -> None:
    names = ("party_id", "at", "code", "user_id", "employer_id", "subject", "data", "signature")
    bulk.insert(AuditEntry, names, map(attrgetter(*names), gathered))


def _name(subject: Model) -> str:
    return f"{subject._meta.label_lower}:{subject.pk}"


def history(subject: Model) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(subject=_name(subject)).select_related("user", "employer").order_by("pk")


def shown_to(actor: Actor, entries: QuerySet[AuditEntry]) -> QuerySet[AuditEntry]:
    private = [code for code, event in _EVENTS.items() if event.private]
    return entries.exclude(code__in=private) if actor.is_staff else entries


def describe(entry: AuditEntry, data: Mapping[str, Any] | None = None) -> str:
    event = _EVENTS.get(entry.code)
    return sentence(event.message, data or entry.data) if event else entry.code


def timeline(subject: Model) -> list[tuple[AuditEntry, str]]:
    return [(entry, describe(entry)) for entry in history(subject)]
