"""Takes a request from the front process of `serve` to a free process of its lane, and the answer back.

The front sends one end of a new socket pair down the lane's channel, where every free thread of the lane is waiting.
"""

import gc
import io
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple
from wsgiref.types import WSGIApplication

from portal.scheduling import intake

log = logging.getLogger(__name__)

CHUNK_BYTES = 64 * 1024
# Keys in the WSGI environment. The front sets these:
ARRIVED, LANE, TIMINGS = "likevekt.arrived", "likevekt.lane", "likevekt.timings"
# and the application these:
SUBJECT, PARTY = "likevekt.subject", "likevekt.party"
_LOCAL = ("wsgi.input", "wsgi.errors", "wsgi.file_wrapper", "waitress.client_disconnected")


class Head(NamedTuple):
    status: str
    headers: list[tuple[str, str]]
    subject: str | None = None
    party: int | None = None


class Relay:
    """Make it before forking."""

    def __init__(self) -> None:
        self.front, self.back = socket.socketpair(type=socket.SOCK_DGRAM)

    @contextmanager
    def ask(self, environ: dict[str, Any]) -> Iterator[tuple[Head, Iterator[bytes]]]:
        """Raises EOFError or OSError if the process that took the request dies."""
        body = environ["wsgi.input"]
        in_memory = isinstance(body, io.BytesIO)
        body.flush()
        ours, theirs = socket.socketpair()
        with Connection(ours.detach()) as line:
            with theirs:
                socket.send_fds(self.front, [b"."], [theirs.fileno()] + ([] if in_memory else [body.fileno()]))
            sent = {key: value for key, value in environ.items() if key not in _LOCAL}
            line.send((sent, body.getvalue() if in_memory else b""))
            yield line.recv(), iter(line.recv_bytes, b"")

    def answer_all(self, application: WSGIApplication) -> None:
        while True:
            descriptors = socket.recv_fds(self.back, 1, 2)[1]
            try:
                with suppress(EOFError, ConnectionError):  # the client has left
                    _answer(application, *descriptors)
            except Exception:
                log.exception("An answer broke off")
            if len(descriptors) > 1:  # a large body, which its request would hold in a cycle while the next one is read
                gc.collect()


def _answer(application: WSGIApplication, descriptor: int, body_file: int | None = None) -> None:
    with Connection(descriptor) as line, ExitStack() as stack:
        file = None if body_file is None else stack.enter_context(os.fdopen(body_file, "rb"))
        environ, body = line.recv()
        environ["wsgi.input"] = file or io.BytesIO(body)
        environ["wsgi.input"].seek(0)
        intake.ARRIVED.set(environ[ARRIVED])

        def begin(status: str, headers: list[tuple[str, str]], *_: Any) -> Any:
            line.send(Head(status, headers, environ.get(SUBJECT), environ.get(PARTY)))

        response: Any = application(environ, begin)
        with closing(response):
            gathered = bytearray()
            for chunk in response:
                gathered += chunk
                if len(gathered) >= CHUNK_BYTES:
                    line.send_bytes(gathered)
                    gathered = bytearray()
            if gathered:
                line.send_bytes(gathered)
        line.send_bytes(b"")
