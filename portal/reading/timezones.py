"""The time zone that a heading, a title or a column states. It is honoured or refused, never passed over."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from portal.reading.dates import FINNISH, TIMEZONES
from portal.reading.names import words
from portal.reading.source import Cell, as_text, shown
from portal.rules.markettime import HOUR, LEGAL, STANDARD
from portal.rules.refusals import Refusal, Refused, gettext_noop

OFFSET = re.compile(r"(?:utc|gmt) ?([-+]) ?(\d\d?)(?::?([0-5]\d))?(?: ?/ ?\+?0?(\d))?(?![\d:])", re.IGNORECASE)
_SUMMER = {"cest": LEGAL, "eest": FINNISH}
_TWO_OFFSETS: dict[tuple[timedelta, ...], tzinfo] = {(HOUR, 2 * HOUR): LEGAL, (2 * HOUR, 3 * HOUR): FINNISH}
_PLACE = re.compile(r"\b(?:Europe|Atlantic|America|Asia|US)/[A-Z][A-Za-z_]+")
_FAR_AWAY = re.compile(r"\b(?:[PMCE][SD]T|[BIJ]ST|MSK)\b")
_PHRASES = {
    re.compile("central european"): LEGAL,
    re.compile("eastern european|finnish time|finsk tid"): FINNISH,
    re.compile("normaltid|standard time"): STANDARD,
    re.compile(r"(?:local|legal|norwegian|swedish|danish) time|(?:lokal|norsk|svensk|dansk) ?tid\b"): LEGAL,
}
# When a file was made says nothing of the times in it.
_MADE_AT = re.compile(
    r"\b(?:export|eksport|generat|generer|creat|opprett|print|utskr|download|lastet|hentet|updat|oppdater).{0,40}?"
    r"\d:\d\d(?::\d\d)? ?\(?(?:utc|gmt|[cew]es?t)\b",
    re.IGNORECASE,
)
HEADINGS = frozenset({"timezone", "tz", "tidssone", "tidszon"})


class Clock(NamedTuple):
    timezone: tzinfo
    summer: bool = False  # it was called by its summer name, which cannot hold in winter

    @property
    def offsets(self) -> tuple[timedelta | None, ...]:
        return tuple(datetime(2026, month, 1, tzinfo=self.timezone).utcoffset() for month in (1, 7))


Statement = tuple[int | None, Cell]  # a row's number, and what it says


def clock_stated(statements: Iterable[Statement]) -> Clock | None:
    """The one that they agree on."""
    agreed, first = None, ""
    for row, text in statements:
        try:
            clocks = _clocks(_MADE_AT.sub("", as_text(text)[:1000]))
        except (KeyError, ValueError, OSError):
            message = gettext_noop("“%(value)s” names a time zone that is not known. Write UTC, CET or UTC+1.")
            raise Refused(Refusal(message, {"value": shown(text, 200)}, row=row)) from None
        for clock in clocks:
            if agreed is None:
                agreed, first = clock, shown(text)
            elif agreed.offsets == clock.offsets:
                agreed = Clock(agreed.timezone, agreed.summer and clock.summer)
            else:
                message = gettext_noop("“%(one)s” and “%(other)s” name different time zones. Leave only the right one.")
                raise Refused(Refusal(message, {"one": first, "other": shown(text)}, row=row))
    return agreed


def _clocks(text: str) -> list[Clock]:
    if place := _PLACE.search(text):
        return [Clock(ZoneInfo(place[0]))]
    if _FAR_AWAY.search(text):
        raise ValueError(text)
    said = words(text, longest=len(text))
    if offsets := _offsets(text.replace("\u2212", "-")):
        return [Clock(timezone(offsets[0]) if len(offsets) == 1 else _TWO_OFFSETS[offsets])]
    named = [Clock(TIMEZONES[word]) for word in said if word in TIMEZONES and (word != "wet" or "WET" in text)]
    named += [Clock(_SUMMER[word], summer=True) for word in said if word in _SUMMER]
    return named or [Clock(zone) for phrase, zone in _PHRASES.items() if phrase.search(" ".join(said))][:1]


def _offsets(text: str) -> tuple[timedelta, ...]:
    found = set()
    for sign, hours, minutes, in_summer in OFFSET.findall(text):
        found.add(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
        found.update([int(in_summer) * HOUR] if in_summer else [])
    return tuple(sorted(found))
