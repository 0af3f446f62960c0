"""How each input stands, and the warning before its deadline and the alarm after it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy, gettext_noop
from django_scopes import scopes_disabled

from markets.activation.models import Need
from portal import imports
from portal.calendar import opening
from portal.messaging import alarms, notices
from portal.models import AuditEntry, Organisation
from portal.operating.readiness import OK
from portal.rules.markettime import DAY, HOUR, QUARTER, day_of, days, iso, label
from settlement.feeds import rules
from settlement.feeds.inputs import FEEDS, NEED, Feed, need_due
from settlement.feeds.models import Gap, Late

LOOKS_AHEAD = 3 * DAY
LATEST_IMPORTS = 20
NEAR = gettext_noop("%(what)s: nothing has come yet for %(zones)s from %(since)s. It is due at %(due)s")
LATE = gettext_noop("%(what)s: late for %(zones)s from %(since)s. It was due at %(due)s")


@dataclass(frozen=True)
class Line:
    feed: Feed
    zone: str
    standing: rules.Standing
    came_at: datetime | None

    @property
    def state(self) -> str:
        return "late" if self.standing.late else "ok"


@scopes_disabled()  # only whether anything is there leaves this module
def _slots(feed: Feed, now: datetime) -> dict[str, Sequence[rules.Slot]]:
    today, first = day_of(now), opening.first_day(feed.country)
    if not (watched := days(max(first, today - feed.looks_back), today + LOOKS_AHEAD)):
        watched = [first]
    slots = sorted(feed.slots(watched).items())
    return {zone: rules.since_first(own) if first == date.min else own for zone, own in slots}


def _imports() -> QuerySet[AuditEntry]:
    tsos = Organisation.objects.filter(tso=None).values_list("pk", flat=True)
    return AuditEntry.objects.filter(party__in=list(tsos), code=imports.IMPORTED.code).order_by("-pk")


@scopes_disabled()
def came_at(feed: Feed) -> datetime | None:
    """When a table of this kind was last imported, for whichever zone."""
    return _imports().filter(data__kind=feed.kind).values_list("at", flat=True).first()


def health() -> str:
    return "late" if Late.objects.exists() else OK


def late_lines(country: str, now: datetime) -> list[Line]:
    """For the home page, which pays only for the inputs that were late at the last look."""
    alarmed = set(Late.objects.values_list("kind", flat=True))
    return [line for line in lines(country, now, alarmed) if line.standing.late]


def lines(country: str, now: datetime, kinds: Collection[str] = FEEDS) -> list[Line]:
    """One for each input and zone. An input that no zone expects has one without a zone."""
    found = []
    for feed in (feed for feed in FEEDS.values() if feed.country == country and feed.kind in kinds):
        last = came_at(feed)
        for zone, slots in (_slots(feed, now) or {"": []}).items():
            found.append(Line(feed, zone, rules.standing(slots, now, mendable=feed.mendable), last))
    return found


def plan(country: str, since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    if not Organisation.objects.filter(tso=None, country=country).exists():
        return
    around = days(day_of(since) - 3 * DAY, day_of(until) + LOOKS_AHEAD)
    for feed in (feed for feed in FEEDS.values() if feed.country == country):
        deadlines = {*map(feed.due, around), *(_need_runs_out(since, until) if feed is NEED else ())}
        for instant in {instant for due in deadlines for instant in (due - feed.warning, due)}:
            if since < instant <= until:
                yield f"{feed.kind} {iso(instant)}", instant
    if late := [kind for kind in Late.objects.values_list("kind", flat=True) if FEEDS[kind].country == country]:
        # An import is stamped with its time of receipt, and a long one commits well after that.
        for pk, at, data in _imports().values_list("pk", "at", "data")[:LATEST_IMPORTS]:
            if data.get("kind") in late and at > since - HOUR:
                yield f"{data['kind']} {iso(at)} {pk}", at


def _need_runs_out(since: datetime, until: datetime) -> set[datetime]:
    """The deadlines of the quarters that follow one with a need and have none. The others need no job."""
    there = set(Need.objects.filter(start__gte=since - HOUR, start__lte=until + HOUR).values_list("zone", "start"))
    ends = {start + QUARTER for zone, start in there if (zone, start + QUARTER) not in there}
    return set(map(need_due, ends))


@transaction.atomic
def check(key: str, at: datetime) -> None:
    kind, instant, *_import = key.split()
    if at - datetime.fromisoformat(instant) > 2 * DAY:  # after downtime, a later deadline's job sees the same
        return
    feed = FEEDS[kind]
    if (tso := Organisation.objects.filter(tso=None, country=feed.country).first()) is None:
        return
    tso.lock()
    last = came_at(feed)
    # A need that is sent quarter by quarter is always about to run out, which is no cause for a warning.
    flowing = feed is NEED and last is not None and at - last <= feed.warning
    news: dict[tuple[bool, datetime, datetime], list[str]] = {}
    zone_slots = _slots(feed, at)
    for zone, slots in zone_slots.items():
        for gap in rules.gaps(slots, at if flowing else at + feed.warning, mendable=feed.mendable):
            late = gap[0].due <= at
            if _is_news(feed, zone, [slot for slot in gap if slot.due <= at] or gap, late):
                # Where nothing has ever come, the first day that was looked at says nothing.
                named = gap[0] if gap[0] is not slots[0] else next((s for s in reversed(gap) if s.due <= at), gap[0])
                news.setdefault((late, named.start, named.due), []).append(zone or tso.name)
    for (late, start, due), zones in sorted(news.items()):
        args = {"what": gettext_lazy(feed.label), "zones": ", ".join(zones), "since": label(start), "due": label(due)}
        notices.notify(
            tso, LATE if late else NEAR, args, kind=notices.Kind.FEED, at=at, url=reverse("feeds"), mail_to=[feed.role]
        )
        if late:
            url = reverse("feeds")
            alarms.sound("feed", feed.kind, LATE, args, at=at, url=url, country=feed.country, quiet=True)
    if any(rules.standing(slots, at, mendable=feed.mendable).late for slots in zone_slots.values()):
        Late.objects.get_or_create(kind=feed.kind)
    else:
        Late.objects.filter(kind=feed.kind).delete()
        alarms.clear("feed", feed.kind, at=at)


def _is_news(feed: Feed, zone: str, gap: Sequence[rules.Slot], late: bool) -> bool:
    """A gap that grows, or is partly mended, is the same gap."""
    start, end = gap[0].start, gap[-1].end
    if Gap.objects.filter(kind=feed.kind, zone=zone, late=late, start__lt=end, end__gt=start).update(end=end):
        return False
    Gap.objects.create(kind=feed.kind, zone=zone, late=late, start=start, end=end)
    return True
