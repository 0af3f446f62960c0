"""Counts in memory that all processes of one `serve` share, since a write to the database would cost more than the
request. It takes no lock, and keys may push each other out, so a count can be a little low but never too high."""

from multiprocessing.sharedctypes import RawArray

SLOTS = 2**16
_keys, _counts = RawArray("q", SLOTS), RawArray("q", SLOTS)


def count(key: str) -> int:
    """How often this key has been counted, this time included."""
    digest = hash(key)
    slot = digest % SLOTS
    if _keys[slot] != digest:
        _counts[slot], _keys[slot] = 0, digest
    _counts[slot] += 1
    return int(_counts[slot])
