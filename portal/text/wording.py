"""Stored messages and refusals become sentences here, in the reader's language."""

import re
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

from django.conf import settings
from django.utils.formats import get_format
from django.utils.functional import Promise
from django.utils.translation import get_language, gettext, gettext_noop, override

from portal.rules.citations import form_of
from portal.rules.refusals import Refusal

# Arguments by name: the market's own words, which rules pass untranslated, and what only looks like a number.
WORDS = {"direction", "market", "product", "purpose", "side", "state"}
_WORDS_FOR_THE_CATALOGUE = (
    *(gettext_noop("up"), gettext_noop("down"), gettext_noop("capacity"), gettext_noop("energy")),
    *(gettext_noop("buy"), gettext_noop("sell"), gettext_noop("production"), gettext_noop("consumption")),
    *(gettext_noop("approved"), gettext_noop("refused"), gettext_noop("confirmed"), gettext_noop("unanswered")),
    *(gettext_noop("upheld"), gettext_noop("rejected"), gettext_noop("optimal"), gettext_noop("feasible")),
    *(gettext_noop("scheduled"), gettext_noop("direct"), gettext_noop("faster"), gettext_noop("period-shift")),
    *(gettext_noop("hydro"), gettext_noop("wind"), gettext_noop("solar"), gettext_noop("thermal")),
    *(gettext_noop("battery"), gettext_noop("other"), gettext_noop("storage"), gettext_noop("flexibility")),
    *(gettext_noop("imbalance"), gettext_noop("week"), gettext_noop("FCR-D up"), gettext_noop("FCR-D down")),
    *(gettext_noop("balancing"), gettext_noop("system"), gettext_noop("claim"), gettext_noop("admin")),
    *(gettext_noop("trader"), gettext_noop("viewer"), gettext_noop("qualification"), gettext_noop("market")),
    *(gettext_noop("settlement"), gettext_noop("staff-admin"), gettext_noop("staff-viewer")),
)
NAMES = {"article", "bid", "code", "group", "id", "key", "name", "party", "ref", "section", "version"}
GROUPS = ("group", "source", "target", "station_group")
# While a page is drawn, it gives the label of each station group that its reader may see, by code.
GROUP_LABELS: ContextVar[Callable[[], Mapping[str, str]] | None] = ContextVar("group labels", default=None)
_DECIMAL = re.compile(r"[-+]?\d+\.\d+")
_THOUSANDS = re.compile(r"(?<=\d)(?=(\d{3})+$)")
_DIRECTION_LAST = re.compile(r"(, (?:[am]FRR|FCR)(?:-D)?) (up|down)$")
_FCR_VOLUME = re.compile(r"([\d.]+) MW (FCR-[^,]+)(, SE\d, .*)")  # how a buy-back or a deal is stored
_LABELS = "_labels"
# Citations that are stored with the English name of their text.
_TEXTS = (
    *(gettext_noop("FCR terms %(article)s"), gettext_noop("TSO method %(article)s")),
    *(gettext_noop("2024 terms, section %(article)s"), gettext_noop("2025 terms, Art. %(article)s")),
)


def kept(args: Mapping[str, object]) -> dict[str, object]:
    """As text to store. A label stays English, and is translated for each reader."""
    labels = [name for name, value in args.items() if isinstance(value, Promise)]
    with override(None):
        texts: dict[str, object] = {name: str(value) for name, value in args.items()}
    return texts | {_LABELS: labels} if labels else texts


def sentence(message: str, args: Mapping[str, Any], *, grouped: bool = False) -> str:
    """With `grouped`, English sets off thousands too, as the tables do. A refusal repeats a number as typed."""
    if not args:
        return gettext(message)
    if get_language() == settings.LANGUAGE_CODE and not grouped:
        return gettext(message) % args
    local = dict(args)
    for name, value in args.items():
        if value and (name in WORDS or name in args.get(_LABELS, ())):
            local[name] = gettext(str(value))
        elif name == "case":
            kind, colon, about = str(value).partition(": ")
            local[name] = word(kind) + colon + subject(about)
        elif name == "roles":
            local[name] = ", ".join(map(word, str(value).split(", ")))
        elif name == "subject":
            local[name] = subject(str(value))
        elif name == "what" and (found := _FCR_VOLUME.fullmatch(str(value))):
            local[name] = f"{editable(found[1])} MW {word(found[2])}{found[3]}"
        elif name not in NAMES and f"“%({name})" not in message and _is_quantity(name, str(value)):
            whole, point, fraction = str(value).partition(".")
            local[name] = _THOUSANDS.sub("\u202f", whole) + (point and get_format("DECIMAL_SEPARATOR")) + fraction
    return gettext(message) % local


def _is_quantity(name: str, text: str) -> bool:
    """A whole number may also be a year or an invoice's."""
    return bool(_DECIMAL.fullmatch(text)) or (name in ("mw", "mwh", "count") and text.isdecimal())


def word(value: object) -> str:
    """One of the market's own words, which are stored in English."""
    return gettext(str(value)) if value else ""


def subject(text: str) -> str:
    """What a case is about, such as “Nyfoss, mFRR up”. Only the direction at its end is a word; the rest are names."""
    return _DIRECTION_LAST.sub(lambda found: f"{found[1]} {word(found[2])}", text)


def editable(value: object) -> str:
    """A number as it stands in an input. 1.234 keeps its point, since 1,234 would be refused as ambiguous."""
    text = str(value)
    local = _DECIMAL.fullmatch(text) and len(text.partition(".")[2]) != 3
    return text.replace(".", get_format("DECIMAL_SEPARATOR")) if local else text


def citation(article: str) -> str:
    for text in _TEXTS:
        if article.startswith(name := text.removesuffix("%(article)s")):
            return gettext(text) % {"article": article.removeprefix(name)}
    return gettext(form_of(article)) % {"article": article}


def cited(text: str, article: str) -> str:
    return f"{text} ({citation(article)})" if article else text


def with_names(args: Mapping[str, Any], groups: Mapping[str, str]) -> dict[str, Any]:
    """A station group has its name beside its code."""
    return {name: groups.get(str(value), value) if name in GROUPS else value for name, value in args.items()}


def as_on_the_page(args: Mapping[str, Any]) -> Mapping[str, Any]:
    labels = GROUP_LABELS.get()
    return with_names(args, labels()) if labels and any(name in args for name in GROUPS) else args


def describe(refusal: Refusal, *, with_row: bool = True) -> str:
    text = cited(sentence(refusal.message, as_on_the_page(refusal.args)), refusal.article)
    if with_row and refusal.row is not None and refusal.column:
        return gettext("Row %(row)s, %(column)s: %(text)s") % {
            "row": refusal.row,
            "column": refusal.column,
            "text": text,
        }
    if with_row and refusal.row is not None:
        return gettext("Row %(row)s: %(text)s") % {"row": refusal.row, "text": text}
    return text
