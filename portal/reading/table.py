"""Reads a file or a list of records as a table of a given layout."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from portal.reading import across, body, statements
from portal.reading.cells import TYPED
from portal.reading.delimited import read_delimited, sample_delimited, split_column
from portal.reading.faults import Faults
from portal.reading.headers import Header, find_header, header_faults, ignored_columns, match_header, required_names
from portal.reading.layout import Layout, Table
from portal.reading.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_TITLE_ROWS,
    check_size,
    too_many_cells,
    too_many_rows,
)
from portal.reading.source import Cell, Line, Source, shown, to_cell
from portal.reading.values import build_table
from portal.reading.workbook import read_workbook
from portal.reading.xml import looks_like_xml
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any

_USUAL_DECIMAL_MARK = {",": ".", ";": ","}
_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": gettext_noop(
        "The file is an old Excel workbook (.xls), or has a password. Save it as .xlsx without one, or as CSV."
    ),
    b"%PDF-": gettext_noop("The file is a PDF. Send CSV or an Excel workbook (.xlsx)."),
    b"\x1f\x8b": gettext_noop("The file is compressed. Unpack it first."),
}


def read_table(data: bytes, layout: Layout, partial: bool = False) -> Table:
    """Raises `Refused` with every fault. With `partial`, only faults of the whole file are raised."""
    source = _open(data, layout)
    index, header = find_header(source.lines, layout)
    if not header.positions:
        message = gettext_noop("No header row was found. A table of %(kind)s needs the columns %(required)s.")
        raise Refused(Refusal(message, {"kind": layout.kind, "required": required_names(layout)}, row=1))
    header.headings, lines = body.split_at(source, index)
    refuse_any(header_faults(header, layout))
    faults = Faults(layout.max_faults)
    usual = source.spelling.decimal_mark or _USUAL_DECIMAL_MARK.get(source.separator, "")
    source.spelling = replace(source.spelling, decimal_mark=usual)
    lines = _filled_in(lines, header, source, layout) if layout.to_fill else lines
    numbers, columns = body.gather(source, lines, header, layout, faults)
    table = _build(source, numbers, columns, header, layout, faults)
    if not table.count and not faults.rows:
        raise Refused(Refusal(gettext_noop("The table has no rows with values."), row=header.row), *table.warnings)
    return _finish(table, faults, partial)


def read_records(records: Sequence[Mapping[str, object]], layout: Layout, partial: bool = False) -> Table:
    """The same for JSON objects or a form's cells. The first record is row 1, and no records give no rows."""
    _check_records(records, min(MAX_ROWS, layout.limit))
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MAX_COLUMNS or len(keys) * len(records) > MAX_CELLS:
        raise too_many_cells()
    header = match_header(None, [str(key) for key in keys], layout)
    missing = header.missing(layout)  # reported for each record, as an empty cell is
    refuse_any(fault for fault in header_faults(header, layout) if fault.column not in missing)
    columns: body.Columns = {}
    for index in header.used:
        values = (record.get(keys[index]) for record in records)
        columns[index] = [value if type(value) is str else to_cell(value) for value in values]
    faults = Faults(layout.max_faults)
    table = _build(Source([], spelling=TYPED), range(1, len(records) + 1), columns, header, layout, faults)
    return _finish(table, faults, partial)


def _filled_in(lines: Iterator[Line], header: Header, source: Source, layout: Layout) -> Iterator[Line]:
    """Without the rows of a template that were left as they came."""
    indexes, blank = [header.positions[name] for name in layout.to_fill], 0
    for line in lines:
        if any(index >= len(line[1]) or line[1][index] != "" for index in indexes):
            yield line
        else:
            blank += 1
    if blank:
        message = gettext_noop("Rows that are left out, since %(columns)s are empty: %(count)s.")
        source.warnings.append(Refusal(message, {"columns": " + ".join(layout.to_fill), "count": blank}))


def _build(
    source: Source, numbers: Sequence[int], columns: body.Columns, header: Header, layout: Layout, faults: Faults
) -> Table:
    body.join_days(columns, header, layout)
    statements.check_units(source, numbers, columns, header, layout, faults)
    clocks = statements.clocks(source, numbers, columns, header, layout)
    cells: dict[str, Sequence[Cell]] = {name: [""] * len(numbers) for name in header.missing(layout)}
    cells |= {name: columns[header.positions[name]] for name in layout.names if name in header.positions}
    columns.clear()
    if source.starts_only:
        del cells["end"]
    table = build_table(numbers, cells, clocks, layout, source.spelling, faults)
    table.warnings[:0] = [*ignored_columns(header, layout), *source.warnings]
    return table


def _open(data: bytes, layout: Layout) -> Source:
    """The rows of the file, or of the sheet that holds the table, in the layout's own columns."""
    _check_format(data)
    if looks_like_xml(data):
        if not layout.document:
            message = gettext_noop("The file is XML or HTML. Send a table of %(kind)s as CSV or .xlsx.")
            raise Refused(Refusal(message, {"kind": layout.kind}))
        return layout.document(data)

    def score(lines: Sequence[Line]) -> tuple[int, int]:
        return _score(_in_own_columns(Source(list(lines)), layout).lines, layout)

    if data.startswith(_ZIP):
        return _the_sheet(
            [_in_own_columns(split_column(sheet, score), layout) for sheet in read_workbook(data)], layout
        )
    return _in_own_columns(split_column(read_delimited(data, score), score), layout)


def likely_layouts(data: bytes, layouts: Iterable[Layout]) -> list[Layout]:
    """Those whose required columns the file has and, of them, those that use the most of its columns."""
    _check_format(data)
    if looks_like_xml(data):
        return [layout for layout in layouts if layout.document]
    sheets = read_workbook(data) if data.startswith(_ZIP) else None
    samples = sample_delimited(data) if sheets is None else sheets
    used: dict[Layout, int] = {}
    for layout, sample in product(layouts, samples):
        top = replace(sample, lines=sample.lines[: MAX_TITLE_ROWS + 1], rest=())
        header = find_header(_in_own_columns(top, layout).lines, layout)[1]
        if not header.missing(layout):
            used[layout] = max(used.get(layout, 0), len(header.positions))
    best = [layout for layout in used if used[layout] == max(used.values())]
    return [layout for layout in best if not layout.rare] or best


def _check_format(data: bytes) -> None:
    check_size(data)
    for start, message in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Refused(Refusal(message))


def _in_own_columns(source: Source, layout: Layout) -> Source:
    return (layout.foreign and layout.foreign(source)) or across.unfolded(source, layout) or source


def _score(lines: Sequence[Line], layout: Layout) -> tuple[int, int]:
    header = find_header(lines, layout)[1]
    return len(header.positions), len(header.headings)


def _the_sheet(sheets: list[Source], layout: Layout) -> Source:
    def holds_table(sheet: Source, index: int, header: Header) -> bool:
        return not header.missing(layout) and len(sheet.lines) > index + 1

    tables = [sheet for sheet in sheets if holds_table(sheet, *find_header(sheet.lines, layout))]
    if len(tables) > 1:
        message = gettext_noop("Several sheets hold such a table: %(sheets)s. Put the rows on one sheet.")
        raise Refused(Refusal(message, {"sheets": ", ".join(shown(sheet.name) for sheet in tables)}))
    return max(tables or sheets or [Source([])], key=lambda sheet: _score(sheet.lines, layout))


def _check_records(records: object, most: int) -> None:
    if not isinstance(records, Sequence) or isinstance(records, str | bytes):
        raise Refused(Refusal(gettext_noop("Send a list of objects, one for each row.")))
    if len(records) > most:
        raise too_many_rows(most)
    faults = Faults()
    for number, record in enumerate(records, 1):
        if type(record) is not dict and not isinstance(record, Mapping):
            faults.add(number, Refusal(gettext_noop("The row is not an object with named values.")))
    refuse_any(faults.listed())


def _finish(table: Table, faults: Faults, partial: bool) -> Table:
    table.faults = faults.listed()
    if not partial:
        refuse_any(table.faults)
    return table
