"""What a file says of its units and its time zone: in titles, notes, a sheet's name, or columns for the purpose."""

from collections.abc import Sequence

from portal.reading.body import Columns
from portal.reading.faults import Faults
from portal.reading.headers import Header, is_timezone_heading
from portal.reading.layout import Layout
from portal.reading.source import Source, as_text, shown
from portal.reading.timezones import Clock, Statement, clock_stated
from portal.reading.units import contradicts, is_unit_heading, unit_of, wrong_unit
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any


def check_units(
    source: Source, numbers: Sequence[int], columns: Columns, header: Header, layout: Layout, faults: Faults
) -> None:
    units = {unit_of(column) for column in layout.all_columns if column.name in header.positions}
    if "currency" in header.positions:  # each row names its own
        units.discard("eur")
    refuse_any(wrong_unit(text, row) for row, text in _notes(source) if contradicts(text, units))
    for index in header.spare(is_unit_heading):
        heading = shown(header.headings[index])
        wrong = {cell: wrong_unit(cell, column=heading) for cell in set(columns[index]) if contradicts(cell, units)}
        for number, cell in zip(numbers, columns[index], strict=True) if wrong else ():
            if cell in wrong:
                faults.add(number, wrong[cell])


def clocks(
    source: Source, numbers: Sequence[int], columns: Columns, header: Header, layout: Layout
) -> dict[str, Clock]:
    """For each column of times: the time zone of a time that names none."""
    general = _notes(source)
    for index in header.spare(is_timezone_heading):
        for cell, number in dict(zip(reversed(columns[index]), reversed(numbers), strict=True)).items():
            if as_text(cell).strip() and not clock_stated([(number, cell)]):
                message = gettext_noop("“%(value)s” names a time zone that is not known. Write UTC, CET or UTC+1.")
                raise Refused(Refusal(message, {"value": shown(cell)}, row=number))
            general.append((number, cell))
    names = [column.name for column in layout.all_columns if column.parser.holds == "time"]
    headed = [name for name in (*names, "day") if name in header.positions]
    stated = {name: clock_stated([*general, (header.row, header.heading(name))]) for name in headed}
    # "Start (UTC)" also speaks for a plain "End".
    usual = next(filter(None, stated.values()), Clock(layout.timezone or source.spelling.timezone))
    return {name: stated.get(name) or usual for name in names}


def _notes(source: Source) -> list[Statement]:
    notes: list[Statement] = [(row, " ".join(map(as_text, cells)).strip()) for row, cells in source.notes]
    return [*notes, (None, source.name)] if source.name else notes
