"""What the services that take BRPs' data share: whose a row is, and whether it comes in time."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from django.utils.translation import gettext_noop

from portal.access import TRADERS, Actor
from portal.clock import terms_for
from portal.models import Organisation, Role
from portal.reading import Row
from portal.rules.markettime import day_of, floor, label
from portal.rules.refusals import Refusal, refuse_any
from settlement.imbalance.rules.figures import PERIOD, REPORT_BY

LOADERS = frozenset({Role.SETTLEMENT})
REPORTERS = TRADERS | LOADERS


class Faults:
    """A row stands for many quarters, and each of its faults is reported once."""

    def __init__(self) -> None:
        self._found: dict[tuple[int, str, str], Refusal] = {}

    def add(self, row: Row, column: str, message: str, article: str = "", **args: object) -> None:
        self._found.setdefault((row.number, column, message), Refusal(message, args, article, row.number, column))

    def refuse(self) -> None:
        refuse_any(self._found.values())


def gate(start: datetime) -> datetime:
    """When reporting closes for the settlement period that holds this quarter."""
    terms = terms_for(day_of(start))
    return floor(start, terms[PERIOD]) - terms[REPORT_BY]


def check_gate(row: Row, column: str, start: datetime, faults: Faults, *, by: Actor, at: datetime) -> None:
    """Staff may correct the past."""
    if not by.is_staff and at >= gate(start):
        terms = terms_for(day_of(start))
        message = gettext_noop("Reporting for %(start)s closed at %(gate)s, %(minutes)s minutes before the period")
        args = {"start": label(start), "gate": label(gate(start)), "minutes": terms[REPORT_BY] // timedelta(minutes=1)}
        faults.add(row, column, message, terms.article(REPORT_BY), **args)


def owned(rows: Sequence[Row], faults: Faults, *, by: Actor) -> list[tuple[Organisation, Row]]:
    """Each row with its BRP: the sender, or the one that staff name. Rows of anyone else become faults."""
    parties = {party.code: party for party in by.participants()}
    found = []
    for row in rows:
        code = row.values.get("brp") or ("" if by.is_staff else by.party.code)
        day = day_of(row["start"]) if "start" in row.values else row["valid_from"]
        if not code:
            faults.add(row, "brp", gettext_noop("Staff must give the BRP's party code in the column brp"))
        elif code not in parties and by.is_staff:
            faults.add(row, "brp", gettext_noop("No party has the code %(code)s"), code=code)
        elif code not in parties:
            faults.add(row, "brp", gettext_noop("A BRP reports only for itself, not for %(code)s"), "91", code=code)
        elif not parties[code].is_brp(day):
            message = gettext_noop("%(party)s is not a BRP on %(day)s")
            faults.add(row, "brp" if by.is_staff else "", message, "89(2)", party=parties[code], day=day)
        else:
            found.append((parties[code], row))
    return found


def lock(parties: Iterable[int]) -> None:
    """In one order, so that two imports cannot wait for each other."""
    rows = Organisation.objects.select_for_update(no_key=True).filter(pk__in=set(parties)).order_by("pk")
    list(rows.values_list("pk"))
