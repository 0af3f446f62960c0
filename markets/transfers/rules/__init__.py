"""The terms on moves and transfers, without Django, clock or I/O."""
