"""A week between the TSOs, and each one's statement."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import QuerySet, Sum
from django.utils.translation import gettext

from portal.rules.markettime import Week, label
from portal.rules.numbers import money, plain
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.writing import Block, Facts, Grid, Heading, Sheet, Text, csv_lines, pdf_bytes, xlsx_bytes
from settlement.reports.figures import NOTHING
from settlement.reports.files import check_workbook_size
from settlement.tso import register
from settlement.tso.models import KINDS, PROCESSES, Line, Volume, latest_runs
from settlement.tso.rules.exchange import CONGESTION

COLUMNS = ("start", "tso", "process", "from", "to", "kind", "quantity", "price", "factor", "amount", "article")
# The components of Art. 3: each process's energy, with congestion income apart.
COMPONENTS = PROCESSES | {CONGESTION: KINDS[CONGESTION]}


class Statement:
    """Each day's latest run, for one TSO or owner, or for all."""

    def __init__(self, week: Week, tso: str = "") -> None:
        self.week, self.tso = week, tso
        self.runs = latest_runs(week.days)

    def lines(self) -> QuerySet[Line]:
        lines = Line.objects.filter(run__in=self.runs.values()).order_by("start", "pk")
        return lines.filter(tso=self.tso) if self.tso else lines

    def volumes(self) -> QuerySet[Volume]:
        return Volume.objects.filter(run__in=self.runs.values()).order_by("start", "pk")

    @cached_property
    def _sums(self) -> list[tuple[Any, ...]]:
        sums = self.lines().order_by().values_list("tso", "run__day", "process", "kind")
        return list(sums.annotate(Sum("quantity"), Sum("amount")))

    @property
    def amount(self) -> Decimal:
        return sum((row[-1] for row in self._sums), NOTHING)

    def by_party(self) -> list[tuple[str, dict[str, Decimal | None], Decimal]]:
        found: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for tso, _day, process, kind, _mwh, amount in self._sums:
            found[tso][CONGESTION if kind == CONGESTION else process] += amount
        return [
            (tso, {name: own.get(name) for name in COMPONENTS}, sum(own.values(), NOTHING))
            for tso, own in sorted(found.items())
        ]

    def by_component(self) -> list[Decimal]:
        parties = self.by_party()
        return [sum((own[name] or NOTHING for _tso, own, _net in parties), NOTHING) for name in COMPONENTS]

    def by_subject(self) -> list[dict[str, Any]]:
        """A row for each process and kind, with each day's amount."""
        rows = []
        for process in PROCESSES:
            for kind in KINDS:
                if own := [row for row in self._sums if row[2:4] == (process, kind)]:
                    days = {day: [row[-1] for row in own if row[1] == day] for day in self.week.days}
                    rows.append(
                        {
                            "name": f"{PROCESSES[process]} · {KINDS[kind]}",
                            "process": process,
                            "kind": kind,
                            "mwh": None if kind == CONGESTION else sum(row[-2] for row in own),
                            "days": {day: sum(amounts) if amounts else None for day, amounts in days.items()},
                            "amount": sum(row[-1] for row in own),
                        }
                    )
        return rows

    def days(self) -> list[dict[str, Any]]:
        return [
            {
                "day": day,
                "run": self.runs.get(day),
                "amount": sum((row[-1] for row in self._sums if row[1] == day), NOTHING),
            }
            for day in self.week.days
        ]

    def borders(self) -> list[dict[str, Any]]:
        """MWh by process for each border and direction, and its congestion income."""
        sums = self.volumes().order_by("from_zone", "to_zone").values_list("from_zone", "to_zone", "process")
        found: dict[tuple[str, str], dict[str, Any]] = {}
        for a, b, process, mwh, income in sums.annotate(Sum("mwh"), Sum("income")):
            row = found.setdefault((a, b), {"from": a, "to": b, "mwh": dict.fromkeys(PROCESSES), "income": NOTHING})
            row["mwh"][process] = mwh
            row["income"] += income or 0
        return list(found.values())


def _rows(statement: Statement) -> Iterator[tuple[Any, ...]]:
    names = [{"from": "from_zone", "to": "to_zone"}.get(name, name) for name in COLUMNS]
    for *head, quantity, price, factor, amount, article in statement.lines().values_list(*names).iterator(5000):
        shown = None if price is None else Decimal(money(price))
        yield *head, Decimal(plain(quantity)), shown, Decimal(plain(factor)), amount, article


def as_csv(statement: Statement, *, norwegian: bool) -> Iterator[str]:
    return csv_lines(COLUMNS, _rows(statement), norwegian=norwegian)


def _summary(statement: Statement) -> Grid:
    days = statement.days()
    if not statement.tso:
        return Grid(
            [gettext("EUR"), *map(str, COMPONENTS.values()), gettext("Net")],
            [[tso, *own.values(), net] for tso, own, net in statement.by_party()],
            [gettext("Sum"), *statement.by_component(), statement.amount],
        )
    return Grid(
        [gettext("EUR"), *(str(day["day"]) for day in days), gettext("Week")],
        [[row["name"], *row["days"].values(), row["amount"]] for row in statement.by_subject()],
        [gettext("Net"), *(day["amount"] for day in days), statement.amount],
    )


def as_xlsx(statement: Statement) -> bytes:
    check_workbook_size(statement.lines().count())
    summary = _summary(statement)
    totals = Sheet(gettext("Totals"), list(map(str, summary.header)), [*summary.rows, summary.total or []])
    return xlsx_bytes([Sheet(gettext("Lines"), COLUMNS, _rows(statement)), totals])


def as_pdf(statement: Statement) -> bytes:
    week, name = statement.week, statement.tso or gettext("All")
    runs = [[day, str(run), label(run.at), " ".join(run.waits_for)] for day, run in statement.runs.items()]
    blocks: list[Block] = [
        Facts(
            [
                (gettext("TSO or owner"), name),
                (gettext("Delivery days"), f"{week.monday} – {week.sunday}"),
                (gettext("Net amount, EUR"), statement.amount),
            ]
        ),
        Text(gettext("A positive amount is paid to the TSO or owner. The CSV and XLSX hold every line.")),
        _summary(statement),
        Heading(gettext("Runs")),
        Grid([gettext("Day"), gettext("Run"), gettext("Settled"), gettext("Waiting for")], runs),
    ]
    title = gettext("Statement between TSOs %(week)s") % {"week": week}
    return pdf_bytes(title, blocks, footer=f"{name} · {week}", landscape=True)


def chosen(week: Week, tso: str | None) -> Statement:
    """A TSO without lines has an empty statement, but a name that nobody has is refused."""
    if tso and (
        not tso.isprintable()
        or not (tso in register.tsos_on(week.sunday).values() or Statement(week, tso).lines().exists())
    ):
        message = gettext_noop("No TSO or owner is called %(name)s in %(week)s")
        raise Refused(Refusal(message, {"name": tso[:60], "week": week}, column="tso"))
    return Statement(week, tso or "")
