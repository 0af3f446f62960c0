"""The clients' side of `serve`. Waitress reads whole requests and buffers whole answers, so a slow client holds no
thread. It does hold a connection and a temporary file, and these are taken back from the stalest first."""

import resource
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import Any
from wsgiref.types import WSGIApplication

from django.conf import settings
from waitress import wasyncore
from waitress.adjustments import Adjustments
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import TcpWSGIServer

MOST_CONNECTIONS = 1000
MOST_BUFFERED_BYTES = 2 * 2**30
IDLE_S = 120
DRAIN_S = 10
_FILES_PER_CONNECTION = 4
_BY_STALENESS = attrgetter("last_activity")


class Parser(HTTPRequestParser):
    unstored = False  # the body did not fit on the disk

    def received(self, data: bytes) -> int:
        try:
            return int(super().received(data))
        except OSError:
            self.unstored = self.completed = True
            self.body_rcv, self.headers["CONNECTION"] = None, "close"
            return len(data)


class Channel(HTTPChannel):
    parser_class = Parser


class Server(TcpWSGIServer):
    channel_class = Channel


def listen(host: str, port: int) -> list[socket.socket]:
    addresses: Any = Adjustments(host=host, port=port).listen
    return [
        socket.create_server(address, family=family, backlog=1024) for family, _type, _protocol, address in addresses
    ]


def _most_connections() -> int:
    wanted = MOST_CONNECTIONS * _FILES_PER_CONNECTION
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard) if hard >= 0 else wanted, hard))
    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return min(MOST_CONNECTIONS, soft // _FILES_PER_CONNECTION) if soft >= 0 else MOST_CONNECTIONS


def run(
    listeners: Sequence[socket.socket], application: WSGIApplication, dispatcher: Any, stop: threading.Event
) -> None:
    """`dispatcher.add_task` gets each connection that holds a whole request. After `stop`, those in hand may finish."""
    most, sockets = _most_connections(), dict[int, Any]()
    settings_: Any = Adjustments(
        connection_limit=2 * most,
        recv_bytes=256 * 1024,
        outbuf_high_watermark=MOST_BUFFERED_BYTES,
        max_request_body_size=settings.DATA_UPLOAD_MAX_MEMORY_SIZE,
        url_scheme=settings.SITE_URL.partition(":")[0],
        clear_untrusted_proxy_headers=not settings.ALLAUTH_TRUSTED_PROXY_COUNT,
        ident="Likevekt",
    )
    servers: list[Any] = []
    for one in listeners:
        about: Any = (one.family, one.type, one.proto, one.getsockname())
        options: Any = {"_sock": one, "dispatcher": dispatcher, "adj": settings_, "sockinfo": about}
        servers.append(Server(application, sockets, bind_socket=False, **options))

    def channels() -> list[Any]:
        return [channel for server in servers for channel in list(server.active_channels.values())]

    def poll_until(done: Callable[[], bool]) -> None:
        swept = 0.0
        while not done():
            wasyncore.poll2(0.5, sockets)
            if len(sockets) > most or time.monotonic() - swept > 1:
                _sweep(channels(), most)
                swept = time.monotonic()

    poll_until(stop.is_set)
    for server in servers:
        server.accepting = False
    end = time.monotonic() + DRAIN_S
    poll_until(lambda: time.monotonic() > end or not any(one.requests or one.total_outbufs_len for one in channels()))


def _sweep(channels: list[Any], most: int) -> None:
    surplus = len(channels) - most * 9 // 10
    buffered = sum(channel.total_outbufs_len for channel in channels)
    for channel in sorted(channels, key=_BY_STALENESS):
        unwanted = not channel.requests and (surplus > 0 or channel.last_activity < time.time() - IDLE_S)
        if unwanted or (channel.total_outbufs_len and buffered > MOST_BUFFERED_BYTES):
            surplus, buffered = surplus - 1, buffered - channel.total_outbufs_len
            channel.handle_close()
