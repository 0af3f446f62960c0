"""The file that a user downloads to fill in."""

from portal.reading import Column, Layout


def template_rows(layout: Layout) -> tuple[list[str], list[list[object]]]:
    """The header and the example rows, for `csv_lines` or a `Sheet`."""
    columns = layout.all_columns
    rows = [[_example(column, example.get(column.name, "")) for column in columns] for example in layout.examples]
    return layout.names, rows


def _example(column: Column, text: str) -> object:
    # Numbers must take the file's decimal mark. Times stay as they were written, in legal time.
    return column.parser(text) if text and column.parser.holds == "number" else text
