"""What the services that take BRPs' data share: whose a row is, and whether it comes in time."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import cache

from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.calendar.clock import first_day, terms_for
from portal.models import Organisation, Role
from portal.reading import Row
from portal.rules.markettime import day_of, floor, label, legal
from portal.rules.refusals import Refusal, refuse_any
from portal.rules.tsos import SWEDEN
from portal.rules.zones import ZONES, country
from qualification.models import GroupPeriod, valid_on
from settlement.imbalance.rules.figures import PERIOD, REPORT_BY

LOADERS = frozenset({Role.SETTLEMENT})
REPORTERS = TRADERS | LOADERS
OTHERS_ZONE = gettext_noop("%(zone)s is settled by another TSO")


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


def zones_of(party: Organisation) -> list[str]:
    """Those that this party's TSO settles. Sweden's settles its own, and Norway's every zone that no other does."""
    if party.tso_country == SWEDEN:
        return [zone for zone in ZONES if country(zone) == SWEDEN]
    has_sweden = Organisation.objects.filter(tso=None, country=SWEDEN).exists()
    return [zone for zone in ZONES if not (has_sweden and country(zone) == SWEDEN)]


@scopes_disabled()  # the group may be another provider's
def _with_groups(day: date) -> set[tuple[int, str]]:
    return set(GroupPeriod.objects.filter(valid_on(day)).values_list("brp", "zone"))


def check_first_day(rows: Sequence[Row], faults: Faults) -> None:
    """Such a row has a wrong year, as a rule."""
    first = first_day()
    begins = legal(first)
    for row in rows:
        if row["start"] < begins:
            message = gettext_noop("%(day)s is before %(first)s, the first day that is settled here")
            faults.add(row, "start", message, day=day_of(row["start"]), first=first)


def owned(rows: Sequence[Row], faults: Faults, *, by: Actor) -> list[tuple[Organisation, Row]]:
    """Each row with its BRP: the sender, or the one that staff name. Rows of anyone else become faults.

    So do those in another TSO's zone, unless a station group has the BRP adjusted there.
    """
    zones, with_groups = zones_of(by.party), cache(_with_groups)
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
        elif row["zone"] not in zones and (parties[code].pk, row["zone"]) not in with_groups(day):
            faults.add(row, "zone", OTHERS_ZONE, "93", zone=row["zone"])
        else:
            found.append((parties[code], row))
    return found


def lock(parties: Iterable[int]) -> None:
    """In one order, so that two imports cannot wait for each other."""
    rows = Organisation.objects.select_for_update(no_key=True).filter(pk__in=set(parties)).order_by("pk")
    list(rows.values_list("pk"))
