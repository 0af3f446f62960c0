"""Whatever comes in is either read or refused in words. Nothing else may be raised."""

import os
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from markets.prices.rules import DAY_AHEAD
from portal.reading import read_records, read_table
from portal.rules.refusals import Refused
from tests.portal.reading.tables import BIDS, workbook

fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 60)), deadline=None, derandomize=True, database=None)
AWKWARD = sorted(path for path in (Path(__file__).parent / "awkward").iterdir() if path.suffix != ".json")
SAMPLES = [
    *(path.read_bytes() for path in AWKWARD),
    b"Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)\n25.10.2026 02:00:00;25.10.2026 02:00:00;1,5\n",
    workbook([BIDS.names, list(BIDS.examples[0].values())]),
]
PIECES = st.sampled_from([*b'" , ; . - : / ( ) < 0 9 e9 % Z +01 24:00 02:00 CET Sum MW'.split(), b"\n", b"\xa0", b""])
EDITS = st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 12), PIECES | st.binary(max_size=3)), max_size=4)
LETTERS = "aZø5²５ \n\x00\u200b='#(%"
VALUES = st.one_of(
    st.text(LETTERS, max_size=12),
    st.text("0123456789 .,:-+/TZe", max_size=22),
    st.sampled_from(["2026-10-25 02:00", "2026-10-25 02:45", "2026-10-25 03:00", "2026-03-29 02:00", None, True, []]),
    st.integers(),
    st.floats(),
    st.decimals(),
    st.datetimes(),
)


def assert_read_or_refused(read):
    try:
        table = read()
    except Refused as refused:
        assert refused.refusals and str(refused).encode()
    else:
        assert all(str(refusal).encode() for refusal in table.faults + table.warnings)
        assert all(row["end"] - row["start"] == table.layout.period for row in table.periods())


@fuzz
@given(st.sampled_from(SAMPLES), EDITS)
def test_a_damaged_file(data, edits):
    for at, length, piece in edits:
        at %= len(data) + 1
        data = data[:at] + piece + data[at + length :]
    for layout in (BIDS, DAY_AHEAD):
        assert_read_or_refused(lambda layout=layout: read_table(data, layout, partial=True))


@fuzz
@given(
    st.lists(
        st.dictionaries(st.sampled_from(BIDS.names) | st.text(LETTERS, max_size=5), VALUES, max_size=3), max_size=3
    )
)
def test_records_with_any_values(changes):
    assert_read_or_refused(lambda: read_records([{**BIDS.examples[0], **c} for c in changes], BIDS, partial=True))
