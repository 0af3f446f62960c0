"""Python runs this at the start of each process that has this folder on PYTHONPATH. It shifts the time of day."""

import mmap
import os
import struct
import time
from datetime import UTC, datetime

from django.utils import timezone

with open(os.environ["CLOCK_OFFSET_FILE"], "rb") as file:
    _offset, _real = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), time.time

time.time = lambda: _real() + struct.unpack("d", _offset)[0]
timezone.now = lambda: datetime.fromtimestamp(time.time(), UTC)
