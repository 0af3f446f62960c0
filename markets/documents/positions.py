"""Tells each provider its aFRR and mFRR obligations for a day, whenever an auction or anything else changes them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256

from django.conf import settings
from django.db import transaction
from django.db.models import Count, Q, Sum

from markets.capacity import stored
from markets.capacity.models import Clearing
from markets.capacity.rules.terms import MARKETS
from markets.documents.mailbox import Outbox
from markets.documents.models import Message, Position
from markets.documents.rules.positions import Held, Holding, write_position
from markets.obligations.models import Entry, Obligation
from portal.rules.markettime import day_of
from portal.rules.numbers import ZERO

# A change is stamped with when its work began. An auction may commit this long after its solver's time is up.
SLACK = timedelta(minutes=20)


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    """A job for each instant of change. Its key counts the changes, since a held clock gives several one instant."""
    first = since - SLACK - timedelta(seconds=settings.AUCTION_TIME_LIMIT_S)
    changes = Counter[datetime]()
    for rows, stamp in (
        (Entry.objects.all(), "at"),
        (Obligation.objects.all(), "changed_at"),
        (Clearing.objects.all(), "published_at"),
    ):
        lately = rows.filter(**{f"{stamp}__range": (first, until)})
        changes.update(dict(lately.values_list(stamp).annotate(Count("pk")).order_by()))
    return ((f"{instant.astimezone(UTC).isoformat()} {count}", instant) for instant, count in changes.items())


def send(key: str, at: datetime) -> None:
    instant = datetime.fromisoformat(key.partition(" ")[0])
    concerned: dict[tuple[date, str], set[int]] = defaultdict(set)
    for change in (Q(at=instant), Q(obligation__changed_at=instant)):
        entries = Entry.objects.filter(change).values_list("obligation__day", "obligation__product", "party")
        for day, product, party in entries.distinct():
            concerned[day, product].add(party)
    for day, product in Clearing.objects.filter(published_at=instant).values_list("auction__day", "auction__product"):
        concerned[day, product].update(stored.standing(day).filter(product=product).values_list("party", flat=True))
    for (day, product), parties in sorted(concerned.items()):
        if product in MARKETS and day >= day_of(instant):
            _tell(day, product, parties, at)


@transaction.atomic
def _tell(day: date, product: str, parties: Collection[int], at: datetime) -> None:
    """The rows are locked before the ledger is read, so that an older state never follows a newer."""
    new = (Position(party_id=party, day=day, product=product) for party in sorted(parties))
    Position.objects.bulk_create(new, ignore_conflicts=True)
    positions = list(
        Position.objects.filter(day=day, product=product, party__in=parties).order_by("pk").select_for_update()
    )
    holdings, outbox = _holdings(day, product, parties), Outbox(parties, at)
    for position in positions:
        own = holdings[position.party_id]
        if (digest := sha256(repr(own).encode()).hexdigest()) != position.digest:
            position.revision, position.digest = position.revision + 1, digest
            position.save(update_fields=["revision", "digest"])
            envelope = outbox.envelope(position.party_id)
            body = write_position(envelope, product, day, position.revision, own)
            outbox.add(position.party_id, Message.Kind.CAPACITY_RESULT, envelope, body, (one.ref for one in own))
    outbox.send()


def _holdings(day: date, product: str, parties: Collection[int]) -> dict[int, list[Holding]]:
    """A bid that was handed on stays, with 0 MW, so that its owner's software sees what became of it."""
    entries = Entry.objects.filter(obligation__day=day, obligation__product=product, obligation__ended_at=None)
    about = [f"obligation__{name}" for name in ("zone", "direction", "party", "bid", "origin", "price", "start")]
    rows = entries.filter(party__in=parties).values_list("party", "group__code", *about).annotate(Sum("mw")).order_by()
    series: dict[tuple[int, str, str, str, str, str], dict[datetime, Held]] = defaultdict(dict)
    for party, group, zone, direction, payee, ref, origin, price, start, mw in rows:
        if payee != party:
            ref, origin, price = "", "", None
        if mw or ref:
            hours = series[party, group, zone, direction, ref, origin]
            hours[start] = Held(start, mw + (hours[start].mw if start in hours else ZERO), price)
    found = defaultdict(list)
    for (party, group, zone, direction, ref, _origin), hours in sorted(series.items()):
        found[party].append(Holding(group, zone, direction, ref, sorted(hours.values())))
    return found
