"""What the services that take BRPs' data share: whose a row is, and whether it comes in time."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any

from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.prices.rules.imbalance import PERIOD
from portal.access import TRADERS, Actor
from portal.calendar.clock import first_day, terms_for
from portal.models import Organisation, Role
from portal.reading import Table
from portal.reading.faults import Faults
from portal.rules.markettime import day_of, floor, label
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN
from portal.rules.zones import ZONES, country
from qualification.models import GroupPeriod, valid_on
from settlement.imbalance.rules.figures import REPORT_BY

LOADERS = frozenset({Role.SETTLEMENT})
REPORTERS = TRADERS | LOADERS
OTHERS_ZONE = gettext_noop("%(zone)s is settled by another TSO")


def gate(start: datetime) -> datetime:
    """When reporting closes for the settlement period that holds this quarter."""
    terms = terms_for(day_of(start))
    return floor(start, terms[PERIOD]) - terms[REPORT_BY]


def too_late(column: str, start: datetime, *, by: Actor, at: datetime) -> Refusal | None:
    """Staff may correct the past."""
    if by.is_staff or at < gate(start):
        return None
    terms = terms_for(day_of(start))
    message = gettext_noop("Reporting for %(start)s closed at %(gate)s, %(minutes)s minutes before the period")
    args = {"start": label(start), "gate": label(gate(start)), "minutes": terms[REPORT_BY] // timedelta(minutes=1)}
    return Refusal(message, args, terms.article(REPORT_BY), column=column)


def zones_of(party: Organisation) -> list[str]:
    """Those that this party's TSO settles. Sweden's settles its own, and Norway's every zone that no other does."""
    if party.tso_country == SWEDEN:
        return [zone for zone in ZONES if country(zone) == SWEDEN]
    has_sweden = Organisation.objects.filter(tso=None, country=SWEDEN).exists()
    return [zone for zone in ZONES if not (has_sweden and country(zone) == SWEDEN)]


@scopes_disabled()  # the group may be another provider's
def _with_groups(day: date) -> set[tuple[int, str]]:
    return set(GroupPeriod.objects.filter(valid_on(day)).values_list("brp", "zone"))


def check_first_day(table: Table, faults: Faults) -> None:
    """Such a row has a wrong year, as a rule."""
    first, message = first_day(), gettext_noop("%(day)s is before %(first)s, the first day that is settled here")
    if min(table["day"]) < first:
        faults.sift(
            table, lambda day: day < first and Refusal(message, {"day": day, "first": first}, column="start"), "day"
        )


def owned(table: Table, faults: Faults, *, by: Actor) -> Table:
    """With a column `party`, the id of the BRP: the sender, or the one that staff name.

    Rows of anyone else become faults. So do those in another TSO's zone, unless a group has the BRP adjusted there.
    """
    zones, with_groups = zones_of(by.party), cache(_with_groups)
    parties = {party.code: party for party in by.participants()}

    def owner(zone: str, day: date, brp: str = "") -> int | Refusal:
        code = brp or ("" if by.is_staff else by.party.code)
        if not code:
            return Refusal(gettext_noop("Staff must give the BRP's party code in the column brp"), column="brp")
        if code not in parties and by.is_staff:
            return Refusal(gettext_noop("No party has the code %(code)s"), {"code": code}, column="brp")
        if code not in parties:
            message = gettext_noop("A BRP reports only for itself, not for %(code)s")
            return Refusal(message, {"code": code}, "91", column="brp")
        if not (party := parties[code]).is_brp(day):
            message = gettext_noop("%(party)s is not a BRP on %(day)s")
            return Refusal(message, {"party": party, "day": day}, "89(2)", column="brp" if by.is_staff else "")
        if zone not in zones and (party.pk, zone) not in with_groups(day):
            return Refusal(OTHERS_ZONE, {"zone": zone}, "93", column="zone")
        return party.pk

    names = ("zone", "day", "brp") if "brp" in table.values else ("zone", "day")
    return table.adding(party=faults.sift(table, owner, *names)).having("party")


def indexed(table: Table, key: Sequence[str], column: str, message: str, faults: Faults) -> dict[Any, int]:
    """The index of each key's first row. Two spellings of one key, which the reader took for two, must agree."""
    found = dict(zip(table.cells(*key), range(table.count), strict=True))
    if len(found) < table.count:
        found, values = {}, table[column]
        for index, one in enumerate(table.cells(*key)):
            if values[first := found.setdefault(one, index)] != values[index]:
                faults.add_once(table.numbers[index], Refusal(message, {"other": table.numbers[first]}, column=column))
    return found


def lock(parties: Iterable[int]) -> None:
    """In one order, so that two imports cannot wait for each other."""
    rows = Organisation.objects.select_for_update(no_key=True).filter(pk__in=set(parties)).order_by("pk")
    list(rows.values_list("pk"))
