"""Station groups follow a change of the bidding zones, and their obligations keep their price (Art. 9(1), 48(6))."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import Sum
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation.bids import book as energy
from markets.activation.models import EnergyBid
from markets.capacity.models import Bid, Clearing
from markets.news.services import tell
from markets.obligations import book
from markets.obligations.models import Entry, Obligation
from markets.outages.models import ZoneChange
from markets.prices.models import DayAheadPrice
from markets.transfers.models import Transfer
from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import day_of, legal, quarters
from portal.rules.refusals import Refusal, refuse_any
from portal.rules.zones import country
from qualification import register
from qualification.grouping import zones
from qualification.models import StationGroup
from qualification.rules.group import Group

DECIDERS = frozenset({Role.MARKET, Role.QUALIFICATION})
ARTICLE = "9(1), 48(6)"
MOVED = audit.Event(
    "exception.zone.changed",
    gettext_noop(
        "%(group)s moves from %(was)s to %(zone)s on %(day)s, with its bids and %(count)s hours of obligations "
        "at unchanged prices: %(reason)s"
    ),
)
CONCERNED = gettext_noop("%(group)s, which you are the BRP of or have obligations at, moves to %(zone)s on %(day)s")


def _holders(groups: Sequence[StationGroup], day: date) -> dict[int, set[str]]:
    """The codes of all the groups that share each obligation that these carry a part of."""
    coming = Entry.objects.filter(obligation__day__gte=day, obligation__ended_at=None)
    entries = Entry.objects.filter(obligation__in=coming.filter(group__in=groups).values("obligation"))
    holders = defaultdict(set)
    for obligation, code, mw in entries.values_list("obligation", "group__code").annotate(Sum("mw")):
        if mw:
            holders[obligation].add(code)
    codes = {group.code for group in groups}
    return {obligation: held for obligation, held in holders.items() if held & codes}


def _tied_by_energy_bids(groups: Sequence[StationGroup], day: date) -> set[str]:
    """The bids of an exclusive, multipart or inclusive group must lie in one zone."""
    coming = EnergyBid.objects.filter(party__in={g.party_id for g in groups}, start__gte=legal(day), ended_at=None)
    ties = defaultdict(set)
    for bid in energy.load(coming):
        if bid.offer.group:
            ties[bid.party_id, bid.offer.start, bid.offer.group].add(bid.offer.station_group)
    codes = {group.code for group in groups}
    return {code for tied in ties.values() if tied & codes for code in tied}


def _check(groups: Sequence[StationGroup], known: dict[str, Group], zone: str, day: date) -> Iterator[Refusal]:
    for group in groups:
        found, args = known.get(group.code), {"group": group.code, "zone": zone, "day": day}
        if found is None or found.zone == zone or country(found.zone) != country(zone):
            message = gettext_noop("%(group)s must lie in another zone of the same country as %(zone)s on %(day)s")
            yield Refusal(message, args, "9(1)", column="groups")
    if later := ZoneChange.objects.filter(group__in=groups, day__gt=day).first():
        message = gettext_noop("%(group)s changes zone on %(day)s already. Choose that day or later")
        yield Refusal(message, {"group": later.group.code, "day": later.day}, "9(1)", column="day")
    if other := zones.regrouped_across(groups, day):
        message = gettext_noop("A regrouping with %(group)s is announced. Move it too, or choose a day after that")
        yield Refusal(message, {"group": other.code}, "8(5)", column="groups")


@transaction.atomic
@scopes_disabled()  # an obligation may have been won by another TSO's provider
def change(*, groups: Sequence[StationGroup], zone: str, day: date, reason: str, by: Actor, at: datetime) -> None:
    by.require(DECIDERS)
    book.lock(Organisation.objects.filter(pk__in={group.party_id for group in groups}))
    known, holders = register.groups_on(day), _holders(groups, day)
    faults = list(_check(groups, known, zone, day))
    touched = {zone, *(known[group.code].zone for group in groups if group.code in known)}
    if day <= day_of(at) or DayAheadPrice.objects.filter(zone__in=touched, start__in=quarters(day)).exists():
        message = gettext_noop("Zones follow the day-ahead market, so choose a day that it has not yet priced")
        faults.append(Refusal(message, {}, "9(1)", column="day"))
    tied = {code for codes in holders.values() for code in codes} | _tied_by_energy_bids(groups, day)
    if staying := sorted(tied - {group.code for group in groups}):
        message = gettext_noop(
            "These share an obligation or a group of bids with %(groups)s. Move that too, or have the providers "
            "gather it first"
        )
        faults.append(Refusal(message, {"groups": ", ".join(staying)}, "48(6)", column="groups"))
    refuse_any(faults)
    zones.move(groups, zone, day)
    EnergyBid.objects.filter(group__in=groups, start__gte=legal(day), ended_at=None).update(zone=zone)
    bids = Bid.objects.filter(group__in=groups, day__gte=day, state=Bid.State.STANDING)
    for result in Clearing.objects.filter(current=True, auction__day__gte=day).select_related("auction"):
        bids = bids.exclude(day=result.auction.day, product=result.auction.product)
    bids.update(zone=zone)
    Transfer.objects.filter(to_group__in=groups, day__gte=day).update(zone=zone)
    for group in groups:
        moved = sorted(obligation for obligation, codes in holders.items() if group.code in codes)
        _record(group, known[group.code], moved, zone, day, reason, by, at)


def _record(
    group: StationGroup, was: Group, moved: list[int], zone: str, day: date, reason: str, by: Actor, at: datetime
) -> None:
    obligations = Obligation.objects.filter(pk__in=moved)
    obligations.update(zone=zone, changed_at=at)
    where = {"group": group, "day": day, "zone": zone}
    row = ZoneChange.objects.create(
        party=group.party, old_zone=was.zone, obligations=moved, reason=reason, at=at, **where
    )
    about = where | {"was": was.zone, "count": len(moved), "reason": reason}
    tell(MOVED, group.party, about, subject=row, url=reverse("zone-changes"), article=ARTICLE, by=by, at=at)
    concerned = {was.brp_id, *obligations.values_list("party", flat=True)} - {group.party_id}
    for party in Organisation.objects.filter(pk__in=concerned):
        notices.notify(party, CONCERNED, where, kind=notices.Kind.ZONE_CHANGE, at=at, article=ARTICLE)
