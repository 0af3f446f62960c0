"""Lays out a document with ReportLab."""

import io
import re
import threading
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import pymupdf_fonts
from django.utils.translation import get_language, gettext
from reportlab import rl_config
from reportlab.lib import colors, pagesizes
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    LongTable,
    PageTemplate,
    Paragraph,
    Spacer,
)

from portal.rules.markettime import label
from portal.writing.documents import Block, Facts, Grid, Heading, Text
from portal.writing.values import as_words, exact, is_number

rl_config.useA85 = 0  # binary streams are smaller, and far quicker to write
REGULAR, BOLD = "NotoSans", "NotoSans-Bold"  # Helvetica lacks the Sámi letters
MARGIN = 18 * mm
PADDING = 4
GREY, RULE, SHADE = colors.HexColor("#555555"), colors.HexColor("#C9D1D9"), colors.HexColor("#EEF2F6")
_TITLE = ParagraphStyle("title", fontName=BOLD, fontSize=16, leading=21, spaceAfter=8)
_HEADING = ParagraphStyle("heading", fontName=BOLD, fontSize=11.5, leading=15, spaceBefore=8, spaceAfter=4)
_BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9.5, leading=13.5, spaceAfter=6)
_CONTINUED = ParagraphStyle("continued", _BODY, spaceAfter=0)
_SMALL = ParagraphStyle("small", fontName=REGULAR, fontSize=7.5, leading=9.5, textColor=GREY)
_GRID_SIZES = (8.5, 7.5, 6.5)
_LONGEST_CELL = 4000
_PIECE_LINES = 40
_NUMERIC_TEXT = re.compile(r"[-+]?\d[\d ,.\xa0]*(?:\s?(?:%|EUR|MWh?))?")
_MISSING_GLYPHS = str.maketrans({"\u2212": "-", "→": "->", "≤": "<=", "≥": ">=", "\u202f": "\xa0", "\t": " "})
_ONE_AT_A_TIME = threading.Lock()  # a registered font is shared, and subsetting it moves its read position


def render(title: str, blocks: Iterable[Block], footer: str, landscape: bool) -> bytes:
    width, height = pagesizes.landscape(pagesizes.A4) if landscape else pagesizes.A4
    room = width - 2 * MARGIN
    output = io.BytesIO()
    with _ONE_AT_A_TIME:
        _register_fonts()
        story: list[Flowable] = [_paragraph(title, _TITLE)]
        for block in blocks:
            story += _flowables(block, room)
        frame = Frame(MARGIN, MARGIN + 4 * mm, room, height - 2 * MARGIN - 4 * mm, 0, 0, 0, 0)
        page = PageTemplate("page", [frame], onPage=lambda canvas, _: _draw_footer(canvas, footer, room))
        document = BaseDocTemplate(
            output,
            pagesize=(width, height),
            pageTemplates=[page],
            title=_printable(title),
            author="",
            lang=get_language(),
            initialFontName=REGULAR,
            invariant=1,
        )
        while isinstance(story[-1], Spacer):  # it could start an empty last page
            story.pop()
        document.build(story)
    return output.getvalue()


@cache
def _register_fonts() -> None:
    for name, code in ((REGULAR, "notos"), (BOLD, "notosbo")):
        registerFont(TTFont(name, io.BytesIO(pymupdf_fonts.myfont(code))))


def _draw_footer(canvas: Canvas, footer: str, room: float) -> None:
    note = _paragraph(footer, _SMALL)
    _, height = note.wrap(room - 25 * mm, MARGIN)
    note.drawOn(canvas, MARGIN, MARGIN - height)
    canvas.saveState()
    canvas.setFont(REGULAR, _SMALL.fontSize)
    canvas.setFillColor(GREY)
    number = gettext("Page %(number)s") % {"number": canvas.getPageNumber()}
    canvas.drawRightString(MARGIN + room, MARGIN - _SMALL.fontSize, number)
    canvas.restoreState()


def _flowables(block: Block, room: float) -> list[Flowable]:
    match block:
        case Heading():
            return [CondPageBreak(28 * mm), _paragraph(_words(block.text), _HEADING)]
        case Text():
            *earlier, last = _pieces(_words(block.text))
            return [*(_paragraph(piece, _CONTINUED) for piece in earlier), _paragraph(last, _BODY)]
        case Facts():
            return _facts(block, room)
        case Grid():
            return _grid(block, room)


def _pieces(text: str) -> list[str]:
    """At each page break, ReportLab lays out all that is left of a paragraph again."""
    lines = text.split("\n")
    return ["\n".join(lines[first : first + _PIECE_LINES]) for first in range(0, len(lines), _PIECE_LINES)]


def _facts(facts: Facts, room: float) -> list[Flowable]:
    pairs = [
        ("" if n else _words(name), piece)
        for name, value in facts.pairs
        for n, piece in enumerate(_pieces(_words(value)))
    ]
    if not pairs:
        return []
    left = min(max(stringWidth(name, REGULAR, _BODY.fontSize) for name, _ in pairs) + 4 * PADDING, room * 0.4)
    muted = ParagraphStyle("muted", _BODY, textColor=GREY)
    cells = [[_paragraph(name, muted), _paragraph(value, _BODY)] for name, value in pairs]
    return [LongTable(cells, [left, room - left], style=_spacing(0, 1), splitInRow=1), Spacer(0, 8)]


def _grid(grid: Grid, room: float) -> list[Flowable]:
    body = [*grid.rows, *([grid.total] if grid.total else [])]
    count = max(map(len, [grid.header, *body]))
    if not count:
        return []
    rows = [
        [*(_words(value)[:_LONGEST_CELL] for value in row), *[""] * (count - len(row))] for row in [grid.header, *body]
    ]
    right = [_holds_numbers([row[n] for row in body if n < len(row)]) for n in range(count)]
    bold = {0, len(rows) - 1} if grid.total else {0}
    fonts = [BOLD if n in bold else REGULAR for n in range(len(rows))]
    size, widths = _fit(rows, fonts, right, room)

    def cell(text: str, font: str, column: int) -> str | Paragraph:
        # A plain string is drawn as it is, and far faster than a paragraph.
        if "\n" not in text and stringWidth(text, font, size) <= widths[column] - 2 * PADDING + 0.01:
            return text
        form = ParagraphStyle("cell", fontName=font, fontSize=size, leading=size * 1.3)
        form.alignment = TA_RIGHT if right[column] else TA_LEFT
        return _paragraph(text, form)

    style: list[Any] = [
        *_spacing(PADDING, 2),
        ("FONT", (0, 0), (-1, -1), REGULAR, size, size * 1.3),
        *[("FONTNAME", (0, n), (-1, n), BOLD) for n in sorted(bold)],
        *[("ALIGN", (n, 0), (n, -1), "RIGHT") for n in range(count) if right[n]],
        ("BACKGROUND", (0, 0), (-1, 0), SHADE),
        ("LINEBELOW", (0, 0), (-1, -1), 0.25, RULE),
    ]
    if grid.total:
        style.append(("LINEABOVE", (0, len(rows) - 1), (-1, len(rows) - 1), 0.8, colors.black))
    cells = [[cell(text, font, n) for n, text in enumerate(row)] for row, font in zip(rows, fonts, strict=True)]
    tall = any(len(text) > 200 or text.count("\n") > 20 for row in rows for text in row)  # may not fit one page
    return [LongTable(cells, widths, style=style, repeatRows=1, splitInRow=int(tall), hAlign="LEFT"), Spacer(0, 8)]


def _fit(rows: list[list[str]], fonts: list[str], right: list[bool], room: float) -> tuple[float, list[float]]:
    """The largest type at which no word or number is broken, and the widths of the columns."""
    whole, unbroken = [], []
    for column, numeric in zip(zip(*rows, strict=True), right, strict=True):
        texts = set(zip(column, fonts, strict=True))
        whole.append(max(stringWidth(text, font, 1) for text, font in texts))
        longest = max(stringWidth(word, font, 1) for text, font in texts for word in re.split("[ \n]", text))
        unbroken.append(longest if numeric else min(longest, 12))
    free = max(room - 2 * PADDING * len(whole), room / 4)
    size = next((size for size in _GRID_SIZES if sum(unbroken) * size <= free), _GRID_SIZES[-1])
    widths = list(unbroken)
    spare = max(free / size - sum(widths), 0)
    # Columns that need little more get it first, so that dates stay on one line and prose wraps.
    for done, n in enumerate(sorted(range(len(whole)), key=lambda n: whole[n] - unbroken[n])):
        extra = min(whole[n] - unbroken[n], spare / (len(whole) - done))
        widths[n], spare = widths[n] + extra, spare - extra
    scale = free / (sum(widths) + 0.01 * len(widths))
    return size, [(width + 0.01) * scale + 2 * PADDING for width in widths]


def _holds_numbers(values: Sequence[object]) -> bool:
    given = [value for value in values if value not in (None, "", "–")]
    numbers = sum(is_number(value) or bool(_NUMERIC_TEXT.fullmatch(_words(value))) for value in given)
    return numbers > len(given) / 2 or any(map(is_number, given))


def _spacing(sides: float, ends: float) -> list[Any]:
    paddings = {"LEFTPADDING": sides, "RIGHTPADDING": sides, "TOPPADDING": ends, "BOTTOMPADDING": ends}
    commands = {**paddings, "VALIGN": "TOP", "FONTNAME": REGULAR}
    return [(command, (0, 0), (-1, -1), value) for command, value in commands.items()]


def _words(value: object) -> str:
    if is_number(value):
        digits = format(exact(value), ",f").replace(",", "\xa0")
        return digits.replace(".", ",") if (get_language() or "").startswith("nb") else digits
    if isinstance(value, bool):
        return gettext("yes") if value else gettext("no")
    return _printable(label(value) if isinstance(value, datetime) else as_words(value))


def _printable(text: str) -> str:
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "", text.translate(_MISSING_GLYPHS))


def _paragraph(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph(escape(_printable(text)).replace("\n", "<br/>"), style)
