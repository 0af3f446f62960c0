"""Values that break code which trusts its input."""

import os
from random import Random

THOROUGH = bool(os.environ.get("FUZZ_THOROUGH"))  # `make fuzz`
NUMBERS = ["0", "-1", "0.0000001", "999999999", "1" + "0" * 30, "1e400", "NaN", "²"]
TIMES = ["0001-01-01", "9999-12-31", "2000-01-01T00:00", "2099-12-31T23:00Z", "9999-12-31T23:45Z", "0001-W01"]
TEXTS = ["", "a\x00b", "x" * 5000, "a\r\nb/../%s{}", "\U0001f4a1\u202e"]
VALUES = [*NUMBERS, *TIMES, *TEXTS]


def values_for(*place):
    """Two of them, always the same for one place; or all."""
    return VALUES if THOROUGH else Random(repr(place)).sample(VALUES, 2)
