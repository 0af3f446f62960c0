"""Values out of XML elements and into them, in the forms that the CIM schemas prescribe."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from lxml import etree

from portal.rules.markettime import YEARS, Period
from portal.rules.refusals import Refusal, gettext_noop

T = TypeVar("T")
Element = etree._Element

ID_LENGTH = 60
PARTY_LENGTH = 16
TEXT_LENGTH = 512
_MOST_FAULTS = 20  # of form, in a bid or in the rest of a document

_REPEATABLE = frozenset(
    {
        "Bid_TimeSeries", "TimeSeries", "Rejected_TimeSeries", "Linked_BidTimeSeries", "Period", "InError_Period",
        "Point", "Reason", "AvailableBiddingZone_Domain", "AvailableMBA_Domain", "SharedWith_MarketParticipant",
        "ExchangedWith_MarketParticipant",
    }
)  # fmt: skip
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,12}(?:\.[0-9]{0,15})?|\.[0-9]{1,15})")
_DURATION = re.compile(
    r"P(?=.)(?:(\d{1,4})D)?(?:T(?=.)(?:(\d{1,5})H)?(?:(\d{1,6})M)?(?:(\d{1,7})(?:\.0+)?S)?)?", re.ASCII
)
_NOT_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

_MISSING = gettext_noop("%(element)s is missing")
_NOT_A_NUMBER = gettext_noop("%(element)s must be a number such as 12.5, not %(text)s")
_NOT_A_TIME = gettext_noop("%(element)s must be a time in UTC such as 2026-11-04T09:00Z, not %(text)s")
_NOT_A_DURATION = gettext_noop("%(element)s must be a duration such as PT15M, not %(text)s")


class Fields:
    """The children of an element, gathered in one walk and in any order, since official samples stray from theirs.

    A value that is missing or malformed comes back as None, and leaves a refusal in `faults`.
    """

    __slots__ = ("element", "faults", "many", "one", "texts")

    def __init__(self, element: Element, faults: list[Refusal], known: frozenset[str] | None = None) -> None:
        self.element, self.faults = element, faults
        self.one: dict[str, Element] = {}
        self.many: dict[str, list[Element]] = {}
        self.texts: dict[str, str] = {}
        one, texts = self.one, self.texts
        for child in element:
            name = _local_name(child.tag)  # type: ignore[arg-type]
            if name in _REPEATABLE:
                self.many.setdefault(name, []).append(child)
            elif name in one:
                self.fault(gettext_noop("%(element)s is given twice"), element=name[:ID_LENGTH])
            else:
                one[name], texts[name] = child, (child.text or "").strip()
        # A misspelt attribute that was passed over would leave a bid without the limit that its sender meant.
        if known is not None and not known.issuperset(one):
            for name in sorted(one.keys() - known):
                self.fault(gettext_noop("%(element)s is not an element of this document"), element=name[:ID_LENGTH])

    def fault(self, message: str, article: str = "", /, **args: object) -> None:
        if len(self.faults) < _MOST_FAULTS:
            self.faults.append(Refusal(message, args, article, self.element.sourceline))

    def optional(self, name: str) -> str:
        return self.texts.get(name, "")

    def text(self, name: str, article: str = "") -> str:
        if not (text := self.texts.get(name, "")):
            self.fault(_MISSING, article, element=name)
        return text

    def identifier(self, name: str, article: str = "") -> str:
        if len(text := self.text(name, article)) > ID_LENGTH:
            self.fault(gettext_noop("%(element)s may have at most %(most)s characters"), element=name, most=ID_LENGTH)
        return text[:ID_LENGTH]

    def code(self, name: str, codes: Mapping[str, T], article: str = "") -> T | None:
        text = self.text(name, article)
        if text and text not in codes:
            message = gettext_noop("%(element)s must be one of %(codes)s, not %(text)s")
            self.fault(message, article, element=name, codes=", ".join(codes), text=text[:ID_LENGTH])
        return codes.get(text)

    def expect(self, name: str, code: str, article: str = "") -> None:
        """An element that may be left out, but can have only one value."""
        if (text := self.optional(name)) and text != code:
            message = gettext_noop("%(element)s must be %(code)s, not %(text)s")
            self.fault(message, article, element=name, code=code, text=text[:ID_LENGTH])

    def number(self, name: str, article: str = "") -> Decimal | None:
        return self._read(_number, _NOT_A_NUMBER, name, article)

    def instant(self, name: str, article: str = "") -> datetime | None:
        return self._read(_instant, _NOT_A_TIME, name, article)

    def duration(self, name: str, article: str = "") -> timedelta | None:
        return self._read(_duration, _NOT_A_DURATION, name, article)

    def interval(self, name: str, article: str = "") -> Period | None:
        if (element := self.one.get(name)) is None:
            self.fault(_MISSING, article, element=name)
            return None
        inner = Fields(element, self.faults)
        start, end = inner.instant("start", article), inner.instant("end", article)
        if start is None or end is None:
            return None
        if end <= start:
            self.fault(gettext_noop("%(element)s must end after it starts"), article, element=name)
            return None
        return _period(start, end)

    def status(self) -> str:
        element = self.one.get("status")
        return "" if element is None else Fields(element, self.faults).text("value")

    def each(self, name: str, known: frozenset[str] | None = None) -> list["Fields"]:
        return [Fields(element, self.faults, known) for element in self.many.get(name, ())]

    def _read(self, parse: Callable[[str], T | None], message: str, name: str, article: str) -> T | None:
        value = parse(text := self.texts.get(name, "")[:ID_LENGTH])
        if value is None and self.text(name, article):
            self.fault(message, article, element=name, text=text)
        return value


@lru_cache(maxsize=512)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


@lru_cache(maxsize=4096)
def _number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=512)  # a day's bids share a hundred times and a few durations
def _instant(text: str) -> datetime | None:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        return None
    return instant.astimezone(UTC) if instant.tzinfo and instant.year in YEARS else None


_period = lru_cache(maxsize=512)(Period)


@lru_cache(maxsize=64)
def _duration(text: str) -> timedelta | None:
    if not (match := _DURATION.fullmatch(text)):
        return None
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)


def clean(text: str, length: int) -> str:
    """Text that XML can hold and the schema allows, whatever was in it."""
    text = _NOT_XML.sub(" ", text)
    return text if len(text) <= length else text[: length - 1] + "…"


def new_document(name: str, namespace: str) -> Element:
    return etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})


def add(parent: Element, name: str, text: str | None = None, *, scheme: str = "", length: int = ID_LENGTH) -> Element:
    element = etree.SubElement(parent, f"{{{parent.nsmap[None]}}}{name}")
    if text is not None:
        element.text = clean(text, length)
    if scheme:
        element.set("codingScheme", scheme)
    return element


def add_interval(parent: Element, name: str, period: Period) -> None:
    interval = add(parent, name)
    add(interval, "start", f"{period.start:%Y-%m-%dT%H:%MZ}")
    add(interval, "end", f"{period.end:%Y-%m-%dT%H:%MZ}")


def add_point(series: Element, period: Period, mw: str) -> Element:
    """A period with one point. The schemas hold whole minutes, so seconds are dropped."""
    period = Period(period.start.replace(second=0, microsecond=0), period.end.replace(second=0, microsecond=0))
    # A block of under a minute still needs an interval that ends after it starts.
    minutes = max((period.end - period.start) // timedelta(minutes=1), 1)
    element = add(series, "Period")
    add_interval(element, "timeInterval", Period(period.start, period.start + timedelta(minutes=minutes)))
    add(element, "resolution", f"PT{minutes}M")
    point = add(element, "Point")
    add(point, "position", "1")
    add(point, "quantity", mw)
    return point


def add_reason(parent: Element, code: str, text: str = "") -> None:
    reason = add(parent, "Reason")
    add(reason, "code", code)
    if text:
        add(reason, "text", text, length=TEXT_LENGTH)


def serialise(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
