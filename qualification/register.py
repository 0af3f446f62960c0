"""What the markets ask of qualification, and how they hear from it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, Sum
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.models import Organisation, Role
from portal.models.parties import has_balance_agreement
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal
from qualification.models import Exclusion, GroupKind, GroupPeriod, QualifiedVolume, StationGroup, valid_on
from qualification.rules.group import Group

GROUP_ADDED = audit.Event("group.added", gettext_noop("Added the station group %(code)s in %(zone)s"))
_BRP_DATES = ("brp__brp_since", "brp__brp_until", "brp__brp_earlier")


@dataclass(frozen=True)
class Commitment:
    """Bids or obligations that a change to a station group would touch."""

    group: str
    day: date
    what: str  # such as "mFRR capacity bids"
    count: int
    url: str


class Follower:
    """A part of the markets that must follow what is decided here. It is called in the caller's transaction."""

    def excluded(self, exclusion: Exclusion, by: Actor, at: datetime) -> None:
        """The party may no longer bid in that market."""

    def narrowed(self, party: Organisation, since: date, at: datetime) -> None:
        """Some of the party's groups may have lost the right to bid from that day."""

    def end_obligations(self, exclusion: Exclusion, at: datetime) -> int:
        """Ends those that have not begun, and says how many they were."""
        return 0

    def commitments(self, group_ids: Collection[int], since: date) -> Iterable[Commitment]:
        return ()


FOLLOWERS: list[Follower] = []


def groups_on(day: date, party: Organisation | None = None) -> dict[str, Group]:
    """By code: a party's groups on a delivery day, or those of all parties in scope."""
    wanted = valid_on(day) & (Q(party=party) if party else Q())
    volumes: dict[int, dict[tuple[str, str], Decimal]] = defaultdict(dict)
    totals = QualifiedVolume.objects.filter(wanted).values_list("group", "product", "direction").annotate(Sum("mw"))
    for group_id, product, direction, mw in totals:
        volumes[group_id][product, direction] = mw
    columns = ("group", "group__code", "party", "zone", "kind", "up_mw", "down_mw", "brp", *_BRP_DATES)
    periods = GroupPeriod.objects.filter(wanted).order_by("group__code").values_list(*columns)
    return {
        code: Group(
            id=group_id,
            code=code,
            party_id=party_id,
            zone=zone,
            brp_id=brp_id,
            flexible=kind == GroupKind.FLEXIBILITY,
            capacity={"up": up_mw, "down": down_mw},
            volumes=volumes[group_id],
            has_brp=has_balance_agreement(day, *dates),
        )
        for group_id, code, party_id, zone, kind, up_mw, down_mw, brp_id, *dates in periods
    }


def homes_on(day: date) -> dict[int, tuple[int, str]]:
    """The BRP's id and the zone of each group in scope, by its id."""
    return {row[0]: row[1:] for row in GroupPeriod.objects.filter(valid_on(day)).values_list("group", "brp", "zone")}


def narrowed(party: Organisation, since: date, at: datetime) -> None:
    """Tells the markets that some of this party's groups may have lost the right to bid from a day."""
    for follower in FOLLOWERS:
        follower.narrowed(party, since, at)


def bar(party: Organisation, product: str, market: str, at: datetime) -> Refusal | None:
    """Why this party may not bid in this market now, if it may not."""
    if not party.is_bsp(day_of(at)):
        message = gettext_noop("%(party)s is not qualified as a balancing service provider")
        return Refusal(message, {"party": party.name}, "6(1)")
    if exclusion := Exclusion.objects.filter(party=party, product=product, market=market, lifted_at=None).first():
        message = gettext_noop("%(party)s is excluded from the %(product)s %(market)s market")
        return Refusal(message, {"party": party.name, "product": product, "market": market}, exclusion.article)
    return None


@transaction.atomic
def add_group(
    *,
    party: Organisation,
    code: str,
    name: str,
    zone: str,
    up_mw: Decimal,
    down_mw: Decimal,
    volumes: Mapping[tuple[str, str], Decimal],
    valid_from: date,
    valid_until: date | None = None,
    brp: Organisation | None = None,
    kind: str = GroupKind.PRODUCTION,
    technology: str = "hydro",
    by: Actor,
    at: datetime,
) -> StationGroup:
    """Enters a group that is prequalified already. `volumes` are MW by product and direction."""
    by.require({Role.QUALIFICATION})
    group = StationGroup.objects.create(party=party, code=code, name=name)
    common = {"party": party, "group": group, "valid_from": valid_from, "valid_until": valid_until}
    GroupPeriod.objects.create(
        **common, zone=zone, brp=brp or party, kind=kind, technology=technology, up_mw=up_mw, down_mw=down_mw
    )
    QualifiedVolume.objects.bulk_create(
        QualifiedVolume(**common, product=product, direction=direction, mw=mw)
        for (product, direction), mw in volumes.items()
    )
    GROUP_ADDED.record(by=by, at=at, party=party, subject=group, data={"code": code, "zone": zone})
    return group
