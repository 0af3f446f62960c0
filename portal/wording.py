"""Stored messages and refusals become sentences here, in the reader's language."""

from collections.abc import Mapping

from django.utils.translation import gettext as _

from portal.rules.citations import form_of
from portal.rules.refusals import Refusal


def sentence(message: str, args: Mapping[str, object]) -> str:
    return _(message) % args if args else _(message)


def citation(article: str) -> str:
    return _(form_of(article)) % {"article": article}


def cited(text: str, article: str) -> str:
    return f"{text} ({citation(article)})" if article else text


def describe(refusal: Refusal, *, with_row: bool = True) -> str:
    text = cited(sentence(refusal.message, refusal.args), refusal.article)
    if with_row and refusal.row is not None and refusal.column:
        return _("Row %(row)s, %(column)s: %(text)s") % {"row": refusal.row, "column": refusal.column, "text": text}
    if with_row and refusal.row is not None:
        return _("Row %(row)s: %(text)s") % {"row": refusal.row, "text": text}
    return text
