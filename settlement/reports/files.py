"""The weekly report as CSV, XLSX and PDF."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext, gettext_noop

from portal.models import Organisation
from portal.rules.markettime import label
from portal.rules.numbers import money, plain
from portal.rules.refusals import Refusal, Refused
from portal.storage import columns
from portal.writing import Block, Facts, Grid, Heading, Sheet, Text, csv_lines, pdf_bytes, xlsx_bytes
from qualification.models import StationGroup
from settlement.reports.figures import Report, subject

COLUMNS = ("day", "start", "zone", "product", "direction", "kind", "quantity", "price", "factor", "amount", "article")
LAST_COLUMNS = ("station_group", "bid")
MOST_WORKBOOK_LINES = 200_000


def _trimmed(value: Decimal) -> Decimal:
    return Decimal(plain(value))


def _price(value: Decimal) -> Decimal:
    return Decimal(money(value))


def _header(report: Report) -> tuple[str, ...]:
    return (*COLUMNS, *["party"] * report.for_staff, *LAST_COLUMNS)


def _rows(report: Report) -> Iterator[tuple[Any, ...]]:
    codes = {pk: party.code for pk, party in report.parties.items()}
    shown: dict[str, Callable[[Any], Any]] = {
        "quantity": _trimmed,
        "price": _price,
        "factor": _trimmed,
        "party": codes.__getitem__,
    }
    names = _header(report)
    # For many parties a day at a time, so that the first lines leave before the week is sorted.
    parts = [report.lines(run) for run in report.runs.values()] if len(codes) > 1 else [report.lines()]
    days = (columns.batches(part, names, [shown.get(name) for name in names]) for part in parts)
    return columns.each_row(chain.from_iterable(days))


def as_csv(report: Report, *, norwegian: bool = False) -> Iterator[str]:
    return csv_lines(_header(report), _rows(report), norwegian=norwegian)


def _title(report: Report) -> str:
    return gettext("Settlement report %(week)s") % {"week": report.week}


def _days(report: Report) -> tuple[list[str], list[list[Any]]]:
    header = [
        gettext("Day"),
        gettext("Status"),
        gettext("Run"),
        gettext("Settled"),
        gettext("Inputs missing"),
        gettext("Amount, EUR"),
    ]
    return header, [
        [day.day, day.status, str(day.run or ""), label(day.run.at) if day.run else "", len(day.missing), day.amount]
        for day in report.days
    ]


def _subjects(report: Report) -> tuple[list[str], list[list[Any]]]:
    header = [gettext("EUR"), *(day.isoformat() for day in report.week.days), gettext("Week")]
    return header, [[subject(product, kind), *cells, total] for product, kind, cells, total in report.by_subject()]


def _parties(report: Report) -> tuple[list[str], list[list[Any]]]:
    header = [gettext("Party"), gettext("Party code"), gettext("Amount, EUR")]
    return header, [[party.name, party.code, amount] for party, amount in report.by_party()]


def _groups(report: Report) -> list[list[Any]]:
    """Empty where no line has a group."""
    amounts = dict(report.lines().order_by("station_group").values_list("station_group").annotate(Sum("amount")))
    names = dict(StationGroup.objects.filter(code__in=amounts).values_list("code", "name"))
    rows = [[code, names.get(code, gettext("No single group")), amount] for code, amount in amounts.items()]
    return rows if names else []


def check_workbook_size(line_count: int) -> None:
    if line_count > MOST_WORKBOOK_LINES:
        message = gettext_noop(
            "The report has %(count)s lines, and a workbook holds %(most)s. Take the CSV, or one party at a time"
        )
        raise Refused(Refusal(message, {"count": line_count, "most": MOST_WORKBOOK_LINES}))


def as_xlsx(report: Report) -> bytes:
    check_workbook_size(report.line_count)
    title = f"{_title(report)}: {report.name}"
    sheets = [
        Sheet(gettext("Lines"), _header(report), _rows(report)),
        Sheet(gettext("Days"), *_days(report), title=title),
        Sheet(gettext("Totals"), *_subjects(report), title=title),
    ]
    if len(report.parties) > 1:
        sheets.append(Sheet(gettext("Parties"), *_parties(report), title=title))
    return xlsx_bytes(sheets)


def _details(report: Report) -> Grid:
    keys = ("day", "zone", "product", "direction", "kind", "article", "unit")
    groups = report.lines().order_by(*keys).values_list(*keys).annotate(Sum("quantity"), Sum("amount"))
    return Grid(
        [
            gettext("Day"),
            gettext("Zone"),
            gettext("What"),
            gettext("Direction"),
            gettext("Article"),
            gettext("Quantity"),
            gettext("Unit"),
            gettext("Amount, EUR"),
        ],
        [
            [
                day,
                zone,
                subject(product, kind),
                gettext(direction) if direction else "",
                article,
                _trimmed(quantity),
                unit,
                amount,
            ]
            for day, zone, product, direction, kind, article, unit, quantity, amount in groups
        ],
        [gettext("Week"), *[""] * 6, report.amount],
    )


def as_pdf(report: Report) -> bytes:
    parties = list(report.parties.values())
    tsos = Organisation.objects.filter(pk__in={party.tso_id for party in parties})
    facts = [
        (gettext("TSO"), ", ".join(tso.name for tso in tsos)),
        (gettext("Party"), report.name),
        *([(gettext("Party code"), parties[0].code)] if len(parties) == 1 else []),
        (gettext("Delivery days"), f"{report.week.monday} – {report.week.sunday}"),
        (gettext("Status"), gettext("Final") if report.is_final else gettext("Provisional")),
        (gettext("Net amount, EUR"), report.amount),
    ]
    blocks: list[Block] = [
        Facts(facts),
        Text(
            gettext(
                "A positive amount is paid to the participant. VAT is not included. The CSV and XLSX hold every line."
            )
        ),
        Heading(gettext("Days")),
        Grid(*_days(report), [gettext("Week"), *[""] * 4, report.amount]),
    ]
    if report.line_count:
        week = [gettext("Net"), *(day.amount for day in report.days), report.amount]
        blocks += [Heading(gettext("By product and kind")), Grid(*_subjects(report), week)]
        if len(report.parties) > 1:
            blocks += [Heading(gettext("By party")), Grid(*_parties(report))]
        elif groups := _groups(report):
            header = [gettext("Station group"), gettext("Name"), gettext("Amount, EUR")]
            blocks += [Heading(gettext("By station group")), Grid(header, groups, [gettext("Week"), "", report.amount])]
        blocks += [Heading(gettext("By day, zone and article")), _details(report)]
    if corrections := report.corrections():
        rows = [[run.day, str(run), moved] for _final, run, moved in corrections]
        blocks += [
            Heading(gettext("Corrections, invoiced apart")),
            Grid([gettext("Day"), gettext("Run"), gettext("Amount, EUR")], rows),
        ]
    return pdf_bytes(_title(report), blocks, footer=f"{report.name} · {report.week}", landscape=True)
