"""How much one file may hold. A year of quarters for all twelve zones is about 420,000 rows and 25 MB.

Together the limits keep a request under 500 MB of memory, which `tests/security/test_oversized.py` checks.
"""

from portal.rules.refusals import Refusal, Refused, gettext_noop

MEGABYTE = 1024 * 1024
MAX_BYTES = 50 * MEGABYTE
MAX_UNPACKED_BYTES = 100 * MEGABYTE  # a workbook is a zip file
MAX_XML_TAGS = 750_000
MAX_ROWS = 1_000_000
MAX_RECORDS = 250_000  # the rows of a workbook or a JSON list, which take more memory than those of CSV
MAX_COLUMNS = 200
MAX_CELLS = 8_000_000
MAX_JSON_VALUES = 2_000_000
MAX_DIFFERENT_CELLS = 750_000  # equal cells of a column are held and parsed once
MAX_PERIODS = 1_500_000  # once each row has been spread over its market periods, for a kind that is stored by column
USUAL_PERIODS = 250_000  # for a kind that is taken row by row
HEAVY_ROWS = 50_000  # for one whose rows each become a record of their own, such as a party or a tender's bid
MAX_SHEETS = 50
MAX_TITLE_ROWS = 50
MAX_FAULTS = 200


def check_size(data: bytes, max_bytes: int = MAX_BYTES) -> None:
    if len(data) > max_bytes:
        message = gettext_noop("The file is larger than %(limit)s MB. Split it into smaller files.")
        raise Refused(Refusal(message, {"limit": f"{max_bytes / MEGABYTE:.3g}"}))
    if not data or data.isspace():
        raise Refused(Refusal(gettext_noop("The file is empty.")))


def too_many_rows(limit: int = MAX_ROWS) -> Refused:
    message = gettext_noop("The table has more than %(limit)s rows. Split it into smaller files.")
    return Refused(Refusal(message, {"limit": limit}))


def too_many_cells(limit: int = MAX_CELLS) -> Refused:
    message = gettext_noop(
        "The table has more than %(columns)s columns or %(cells)s cells. Remove the columns that are not needed."
    )
    return Refused(Refusal(message, {"columns": MAX_COLUMNS, "cells": limit}))


def too_many_values() -> Refused:
    message = gettext_noop("The table has more than %(limit)s different values. Split it into smaller files.")
    return Refused(Refusal(message, {"limit": MAX_DIFFERENT_CELLS}))
