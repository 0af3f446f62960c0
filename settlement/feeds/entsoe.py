"""Fetches the day-ahead prices that are missing from ENTSO-E's Transparency Platform, until they are there."""

import time as wall
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import requests
import urllib3
from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.prices.models import DayAheadPrice
from markets.prices.rules import DAY_AHEAD
from portal import imports, reading
from portal.access import Actor
from portal.calendar import opening
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, day_of, days, floor, iso, legal
from portal.rules.refusals import Refused
from portal.rules.zones import EIC, country
from portal.text.wording import describe
from settlement.feeds import inputs
from settlement.feeds.models import Fetch

PUBLISHED = time(12, 45)  # the day before, at the earliest
PAUSE = timedelta(minutes=10)  # as long as the platform bans a token that has passed its 400 requests a minute
TIMEOUT_S = 20
LARGEST_BYTES = 5 * 2**20  # two weeks of one zone are about 200 kB
NO_DATA = b"No matching data found"
OUTCOMES = {
    "ok": gettext_noop("The prices came"),
    "waiting": gettext_noop("The prices are not published yet"),
    "refused": gettext_noop("ENTSO-E refuses the token. The operator must set LIKEVEKT_ENTSOE_TOKEN to a valid one"),
    "busy": gettext_noop("ENTSO-E has had too many requests with this token"),
    "down": gettext_noop("ENTSO-E does not answer"),
    "unreadable": gettext_noop("ENTSO-E's answer could not be read"),
}


class Failed(Exception):
    def __init__(self, outcome: str, detail: str = "") -> None:
        self.outcome, self.detail = outcome, detail.replace(settings.ENTSOE_TOKEN, "…")[:300]


def missing(at: datetime) -> dict[str, list[date]]:
    """By zone of the installation's TSOs: the days that lack prices which should be published."""
    today, found = day_of(at), {}
    last = today + DAY if at >= legal(today, PUBLISHED) else today
    for tso in Organisation.objects.filter(tso=None).order_by("pk"):
        first = opening.first_day(tso.country)
        wanted = days(today if first == date.min else max(first, today - inputs.DAY_AHEAD.looks_back), last)
        priced = inputs.priced(wanted)
        for zone in (zone for zone in EIC if country(zone) == tso.country):
            if lacking := [day for day in wanted if (zone, day) not in priced]:
                found[zone] = lacking
    return found


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    """One try at a time, so that downtime is not followed by a burst."""
    if settings.ENTSOE_TOKEN and since < (latest := floor(until, PAUSE)) and missing(latest):
        yield iso(latest), latest


def _ask(zone: str, first: date, last: date) -> bytes:
    """The token goes in a header, so that no address in a log or an error holds it."""
    query = {
        "documentType": "A44",
        "in_Domain": EIC[zone],
        "out_Domain": EIC[zone],
        "contract_MarketAgreement.type": "A01",
    }
    query |= {"periodStart": f"{legal(first):%Y%m%d%H%M}", "periodEnd": f"{legal(last + DAY):%Y%m%d%H%M}"}
    headers, body, deadline = {"SECURITY_TOKEN": settings.ENTSOE_TOKEN}, b"", wall.monotonic() + TIMEOUT_S
    try:
        with requests.get(
            settings.ENTSOE_URL, query, headers=headers, timeout=TIMEOUT_S, stream=True, allow_redirects=False
        ) as answer:
            while part := answer.raw.read1(2**16, decode_content=True):
                body += part
                if len(body) > LARGEST_BYTES or wall.monotonic() > deadline:
                    raise Failed("down")
    except (requests.RequestException, urllib3.exceptions.HTTPError, UnicodeError) as error:
        raise Failed("down", type(error).__name__) from None
    if NO_DATA in body:  # it has come with both 200 and 400
        raise Failed("waiting")
    if answer.status_code != 200:
        outcome = {401: "refused", 403: "refused", 429: "busy"}.get(answer.status_code, "down")
        raise Failed(outcome, f"HTTP {answer.status_code}")
    return body


def _store(zone: str, lacking: list[date], document: bytes, at: datetime) -> None:
    """Only quarters without a price, so that what staff have imported or corrected stands."""
    tso = Organisation.objects.get(tso=None, country=country(zone))
    try:
        table = reading.read_table(document, DAY_AHEAD).by_period()
        with transaction.atomic():
            stored = DayAheadPrice.objects.filter(zone=zone, start__gte=legal(lacking[0]))
            have = set(stored.values_list("start", flat=True))
            wanted = [
                index
                for index, (place, start) in enumerate(table.cells("zone", "start"))
                if place == zone and day_of(start) in lacking and start not in have
            ]
            if not wanted:
                raise Failed("waiting")
            by = Actor(None, tso, frozenset({Role.MARKET}))
            imports.take(importer=imports.IMPORTERS[DAY_AHEAD.kind], table=table.only(wanted), by=by, at=at)
    except Refused as refused:
        raise Failed("unreadable", f"{zone}: {describe(refused.refusals[0])}") from None


def run(key: str, at: datetime) -> None:
    if not settings.ENTSOE_TOKEN or at - datetime.fromisoformat(key) >= PAUSE:
        return
    outcome, detail = "ok", ""
    for zone, lacking in missing(at).items():
        try:
            _store(zone, lacking, _ask(zone, lacking[0], lacking[-1]), at)
        except Failed as failed:
            if outcome in ("ok", "waiting"):
                outcome, detail = failed.outcome, failed.detail
            if failed.outcome not in ("waiting", "unreadable"):  # the other zones would fare no better
                break
    with transaction.atomic():
        if outcome == "refused" and not Fetch.objects.filter(outcome=outcome).exists():
            for tso in Organisation.objects.filter(tso=None):
                notices.notify(
                    tso,
                    OUTCOMES[outcome],
                    kind=notices.Kind.FEED,
                    at=at,
                    url=reverse("feeds"),
                    mail_to=[Role.MARKET, Role.STAFF_ADMIN],
                )
        Fetch.objects.update_or_create({"at": at, "outcome": outcome, "detail": detail}, pk=1)
