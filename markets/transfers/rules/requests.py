"""The articles of moves and transfers, and the table in which they are requested."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from operator import itemgetter

from portal.reading import Column, Layout, Row, choice, direction, number, text
from portal.reading.limits import HEAVY_ROWS
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import HOUR, day_of
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop


@dataclass(frozen=True)
class Articles:
    """The three products have the same rules, under different numbers."""

    move: int
    transfer: int
    move_data: int  # the paragraph on system data after a move
    prequalified: str
    exclusive: str
    notice: Figure[timedelta]

    def right(self, is_move: bool) -> str:
        return f"{self.move if is_move else self.transfer}(1)"

    def veto(self, is_move: bool) -> str:
        return f"{self.move if is_move else self.transfer}(2)"

    def system_data(self, is_move: bool) -> str:
        return f"{self.move}({self.move_data})" if is_move else f"{self.transfer}(5)"

    @property
    def agreement(self) -> str:
        return f"{self.transfer}(3)"

    @property
    def settlement(self) -> str:
        return f"{self.transfer}(6)"

    def deadline(self, first_hour: datetime, terms: Edition, *, is_move: bool) -> datetime:
        """The terms set none for a move, which is taken until its first hour begins."""
        return first_hour if is_move else first_hour - terms[self.notice]

    def timing(self, is_move: bool) -> str:
        return self.right(is_move) if is_move else self.notice.article


def _articles(product: Product, move: int, move_data: int, prequalified: str, exclusive: str) -> Articles:
    label, unit = gettext_noop("Deadline for a transfer"), gettext_noop("before the hour")
    notice = Figure(f"transfer.{product}.notice", label, HOUR, unit, f"{move + 1}(4)")
    return Articles(move, move + 1, move_data, prequalified, exclusive, notice)


ARTICLES: dict[str, Articles] = {
    Product.AFRR: _articles(Product.AFRR, 23, 3, "19(7)", "19(1)(e)"),
    Product.MFRR: _articles(Product.MFRR, 39, 3, "34(8)", "34(1)(e)"),
    Product.MFRR_D: _articles(Product.MFRR_D, 53, 4, "48(7)", "48(1)(e)"),
}

TRANSFERS = Layout(
    "transfers",
    (
        Column("id", text(60), label=gettext_noop("Your name for it. Sent again, it replaces that day's request")),
        Column("product", choice(list(map(str, ARTICLES))), label=gettext_noop("aFRR, mFRR or mFRR-D")),
        Column("direction", direction(), label=gettext_noop("up or down")),
        Column("from_group", text(60), label=gettext_noop("Your station group that holds the obligation")),
        Column("to_group", text(60), label=gettext_noop("Another of yours, or another provider's, in the same zone")),
        Column("mw", number(6, -100_000, 100_000), label=gettext_noop("Whole MW; 0 withdraws the request")),
        Column(
            "offer",
            text(60),
            required=False,
            default="",
            label=gettext_noop("Requests with the same label are alternatives: the first to be accepted stands"),
        ),
        Column("note", text(500), required=False, default="", label=gettext_noop("For the receiver")),
    ),
    period=HOUR,
    period_article="10(1)",
    key=("id",),
    limit=HEAVY_ROWS,
    examples=(
        {"id": "trip", "product": "mFRR", "direction": "up", "from_group": "NOKG90901", "to_group": "NOKG90902"}
        | {"start": "2026-11-04 08:00", "end": "2026-11-04 12:00", "mw": "20"},
    ),
)
_TRAITS = ("product", "direction", "from_group", "to_group", "offer", "note")
_traits_of = itemgetter(*_TRAITS)


@dataclass(frozen=True)
class Wish:
    """What a request asks for one delivery day, whether it came from the page, a table or JSON."""

    ref: str
    day: date
    product: str
    direction: str
    from_group: str
    to_group: str
    offer: str = ""
    note: str = ""
    hours: Mapping[datetime, Decimal] = field(default_factory=dict)  # none withdraws the request
    rows: Mapping[datetime, int] = field(default_factory=dict, compare=False)

    def refusal(
        self, message: str, article: str, column: str, hour: datetime | None = None, /, **args: object
    ) -> Refusal:
        row = self.rows.get(hour) if hour else min(self.rows.values(), default=None)
        return Refusal(message, {"id": self.ref, **args}, article, row, column, self.ref, hour)


def wishes_in(rows: Iterable[Row]) -> tuple[list[Wish], list[Refusal]]:
    """Gathers the hourly rows of a `transfers` table by id and delivery day."""
    grouped: dict[tuple[str, date], list[Row]] = defaultdict(list)
    for row in rows:
        grouped[row["id"], day_of(row["start"])].append(row)
    wishes, refusals = [], []
    for (ref, day), own in grouped.items():
        hours = {row["start"]: row["mw"] for row in sorted(own, key=lambda row: row["start"]) if row["mw"]}
        traits = {name: own[0][name] for name in _TRAITS}
        wishes.append(wish := Wish(ref, day, **traits, hours=hours, rows={row["start"]: row.number for row in own}))
        if odd := next((row for row in own if _traits_of(row.values) != _traits_of(traits)), None):
            name = next(name for name in _TRAITS if odd[name] != traits[name])
            message = gettext_noop("The request %(id)s has another %(name)s in row %(first)s. Give each its own id")
            refusals.append(wish.refusal(message, "", name, odd["start"], name=name, first=own[0].number))
    return wishes, refusals


def stretches(hours: Mapping[datetime, Decimal]) -> list[tuple[datetime, datetime, Decimal]]:
    """Start, end and MW of each run of hours with the same volume."""
    found: list[tuple[datetime, datetime, Decimal]] = []
    for hour, mw in sorted(hours.items()):
        start = found.pop()[0] if found and found[-1][1:] == (hour, mw) else hour
        found.append((start, hour + HOUR, mw))
    return found
