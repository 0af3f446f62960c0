"""One way in for every table: read, check, and store all of it or nothing."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Protocol

from django.db import transaction
from django.http import Http404
from django.utils.translation import gettext_noop

from portal import reading
from portal.access import Actor, Reach
from portal.history import audit
from portal.models import Role
from portal.reading.faults import shortlist
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import BOTH
from portal.web.pages import Label

IMPORTED = audit.Event("table.imported", gettext_noop("Imported %(rows)s rows of %(kind)s"))


@dataclass(frozen=True)
class Stored:
    summary: str  # such as "3 new bids, 1 changed"; it must also read well in a preview
    url: str = ""  # where to look at the result
    warnings: list[Refusal] = field(default_factory=list)


class Store(Protocol):
    def __call__(self, *, table: reading.Table, by: Actor, at: datetime) -> Stored:
        """Gets the readable rows, in a transaction that is undone for a preview or any fault. May raise Refused."""


@dataclass(frozen=True)
class Importer:
    layout: reading.Layout
    label: Label
    help: Label
    roles: Collection[Role]
    store: Store
    # What holds from a day on, as rows that the importer takes back. Every member of staff may have it.
    export: Callable[[Actor, date], Iterable[Mapping[str, object]]] | None = None
    reach: Reach = field(default_factory=Reach)
    # Rows for the sender to fill in. Where there are none, the template has the layout's examples.
    template: Callable[[Actor, datetime], Iterable[Mapping[str, object]]] = lambda actor, at: ()


IMPORTERS: dict[str, Importer] = {}


def register(importer: Importer) -> None:
    IMPORTERS[reading.register(importer.layout).kind] = importer


def reach(kind: str, **_: object) -> Reach:
    """A kind that does not exist gets as far as its 404."""
    return IMPORTERS[kind].reach if kind in IMPORTERS else Reach(BOTH)


def may_import(actor: Actor, kind: str) -> bool:
    return actor.has(IMPORTERS[kind].roles) and actor.reaches(IMPORTERS[kind].reach)


def importer_for(kind: str, by: Actor) -> Importer:
    if kind not in IMPORTERS:
        raise Http404(f"There is no table called {kind}. The kinds are {', '.join(sorted(IMPORTERS))}.")
    by.require(IMPORTERS[kind].roles)
    return IMPORTERS[kind]


def take(*, importer: Importer, table: reading.Table, by: Actor, at: datetime, preview: bool = False) -> Stored:
    """`table` is read with `partial=True`, so that faults of form and of the terms are reported together."""
    by.require(importer.roles)
    faults = list(table.faults)
    if not table.count:
        raise Refused(*faults or [Refusal(gettext_noop("The table has no rows to store"))])
    with transaction.atomic():
        try:
            stored = importer.store(table=table, by=by, at=at)
        except Refused as refused:
            faults += refused.refusals
        refuse_any(shortlist(sorted(faults, key=lambda fault: fault.row or 0), importer.layout.max_faults))
        IMPORTED.record(by=by, at=at, data={"kind": importer.layout.kind, "rows": table.count})
        transaction.set_rollback(preview)
    return Stored(stored.summary, stored.url, shortlist([*table.warnings, *stored.warnings]))


def by_period(service: Callable[..., Stored]) -> Store:
    """For a service that takes `rows`, one for each market period. A large kind takes the table, which is lighter."""
    return lambda *, table, by, at: service(rows=table.periods(), by=by, at=at)
