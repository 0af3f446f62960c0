"""What a PDF is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Facts:
    pairs: Iterable[tuple[object, object]]


@dataclass(frozen=True)
class Grid:
    header: Sequence[object]
    rows: Iterable[Sequence[object]]
    total: Sequence[object] | None = None


Block = Heading | Text | Facts | Grid


def pdf_bytes(title: str, blocks: Iterable[Block], *, footer: str = "", landscape: bool = False) -> bytes:
    """An A4 document. The same content always gives the same bytes."""
    from portal.writing.pdf import render  # ReportLab is slow to import, and most processes never print

    return render(str(title), blocks, str(footer), landscape)
